// Files that people upload in place of a model, so that the message can say what happened.
import { quote } from '../errors.js';
import { describeFailedDownload, headText } from '../io/failed-downloads.js';
import { HEADER_BYTES } from './stl/layout.js';

const exportAdvice = (what: string): string => `${what}, which meshlode does not read; export it as glTF`;

const SIGNATURES: readonly [RegExp, string][] = [
  [/^\s*<[\s\S]*<COLLADA/, exportAdvice('a COLLADA file')],
  [/^\s*<\?xml/, 'an XML document, not a model that meshlode reads'],
  [/^Kaydara FBX Binary|^; FBX \d/, exportAdvice('an FBX file')],
  [/^BLENDER[-_\d]/, exportAdvice('a Blender project')],
  [/^PXR-USDC|^#usda /, exportAdvice('a USD file')],
  [/^\s*(\/\*.*?\*\/\s*)?ISO-10303-21\s*;/s, exportAdvice('a STEP or IFC file')],
  [/^(b3dm|i3dm|cmpt|pnts)/, 'a 3D Tiles tile; extract the GLB inside it first'],
  [/^#VRML V|^#X3D V/, exportAdvice('a VRML file')],
  [/^(ST)?C?N?OFF\s+[\d#]/, exportAdvice('an OFF file')],
  [/^ *(999\r?\n.*\r?\n *)?0\r?\nSECTION\s|^AutoCAD Binary DXF/, exportAdvice('a DXF drawing')],
  [/^NGSP/, 'an SPZ file of Gaussian splats, which meshlode does not read; export it as PLY'],
  [/^%PDF-/, 'a PDF document, not a model'],
];

const MAGIC_NUMBERS: readonly [string, string][] = [
  ['1f8b08', 'gzip-compressed more than once; decompress it first'],
  ['28b52ffd', 'Zstandard-compressed; decompress it first'],
  ['377abcaf271c', 'a 7z archive; extract it, or pack it as ZIP'],
  ['526172211a07', 'a RAR archive; extract it, or pack it as ZIP'],
  ['504b0304', 'a ZIP archive in the place of a model; extract it first'],
  ['89504e470d0a', 'a PNG image, not a model'],
  ['ffd8ff', 'a JPEG image, not a model'],
  ['00051607', 'macOS metadata (AppleDouble), not the model of the same name'],
];

/** What the file is, if it is recognisably no model of ours. */
export function describeForeignFile(head: Uint8Array): string | undefined {
  const bytes = Buffer.from(head.buffer, head.byteOffset, head.length);
  // Fewer may be the blank header of an STL.
  if (bytes.length > HEADER_BYTES && bytes.every((byte) => byte === 0)) {
    return 'the file starts with nothing but zeros; the download or copy probably did not finish';
  }
  const hex = bytes.toString('hex', 0, 8);
  const text = headText(head);
  if (bytes.toString('latin1', 257, 262) === 'ustar')
    return 'the file is a tar archive; extract it, or pack it as ZIP';
  const match =
    MAGIC_NUMBERS.find(([magic]) => hex.startsWith(magic)) ??
    SIGNATURES.find(([pattern]) => pattern.test(text));
  return describeFailedDownload(head) ?? (match && `the file is ${match[1]}`);
}

const PACKAGES: readonly [RegExp, string][] = [
  [/^3D\/.*\.model$/i, 'a 3MF file'],
  [/^[^/]*\.usd[ac]?$/i, 'a USDZ file'],
];

const FOREIGN_NAMES: readonly [RegExp, string][] = [
  [/\.3mf$|\.model$/i, 'a 3MF file'],
  [/\.usd[acz]?$/i, 'a USD or USDZ file'],
  [/\.(step|stp)$/i, 'a STEP file'],
  [/\.fbx$/i, 'an FBX file'],
  [/\.dae$/i, 'a COLLADA file'],
  [/\.blend$/i, 'a Blender project'],
];

/** The same for a ZIP archive that has no model of ours, by the names of its files. */
export function describeForeignArchive(names: readonly string[]): string | undefined {
  for (const [pattern, what] of PACKAGES)
    if (names.some((name) => pattern.test(name))) return `the file is ${exportAdvice(what)}`;
  for (const [pattern, what] of FOREIGN_NAMES) {
    const name = names.find((other) => pattern.test(other));
    if (name) return `the archive has no model: it holds ${quote(name)}, ${exportAdvice(what)}`;
  }
  return undefined;
}
