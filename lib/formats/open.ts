import { Asset } from '../asset/asset.js';
import { Lifetime } from '../asset/lifetime.js';
import { FileContext } from '../context.js';
import { checkArgument, locate, throwIfAborted } from '../errors.js';
import { type ByteSource, readBytes } from '../io/byte-source.js';
import { type Input, type ModelFiles, nameOfInput, openModelFiles } from '../io/model-files.js';
import { checkReadRange } from '../io/source-file.js';
import { lazy } from '../lazy.js';
import { checkLimit, KiB } from '../limits.js';
import { abortable } from '../tasks.js';
import type { Format, FormatInput, OpenOptions } from './format.js';
import { GLB_PREAMBLE_BYTES, isGlb } from './gltf/glb.js';
import { describeForeignArchive } from './near-misses.js';
import { detectFormat, formatNamed, formatOfFileName, listFormats } from './registry.js';

const gzip = lazy(() => import('../io/gzip.js'));
const zip = lazy(() => import('../io/zip/archive.js'));

const HEAD_BYTES = 4 * KiB;

const GZIP = /^1f8b08/;
/** An entry, the end record of an empty archive, or either spanning marker and then an entry. */
const ZIP = /^504b(0304|0506|(0708|3030)504b0304)/;
/** From the outside in. None unpacks twice in a row, as an archive can hold itself. */
const WRAPPINGS = [GZIP, ZIP, GZIP];

/**
 * Opens a model from a path, a URL or bytes, also gzipped or inside a ZIP archive. Of glTF 2.0 it reads only the
 * JSON. Other formats are parsed at once, and the bump maps, TGA and BMP textures of an OBJ or PLY are decoded.
 * `options.signal` also stops later reads of the asset.
 *
 * @example
 * const asset = await open('city.glb');
 * console.log(asset.gltf.meshes?.length);
 * await asset.close();
 */
export async function open(input: Input, options: OpenOptions = {}): Promise<Asset> {
  const context = new FileContext(nameOfInput(input), options);
  const formats = listFormats(options.formats).filter((format) => format.read);
  const chosen = options.format === undefined ? undefined : formatNamed(formats, options.format);

  let files: ModelFiles | undefined;
  const lifetime = new Lifetime(async () => files?.close(), options.signal);
  const { signal } = lifetime;
  try {
    throwIfAborted(signal);
    files = await openModelFiles(input, options, context, signal);
    let { head, size, magic } = await sample(files.main, signal);
    let { entry } = options;
    let unpacked: RegExp | undefined;
    for (const wrapping of WRAPPINGS) {
      if (wrapping === unpacked || !wrapping.test(magic)) continue;
      if (entry === undefined && claimedByOwnFormat(options, chosen, files.name, head, size)) break;
      if (wrapping === GZIP) files = await (await gzip()).openGzipped(files, context, signal);
      else {
        const extensions = (chosen ? [chosen] : formats).flatMap((format) => format.extensions);
        const contents = { extensions, entry, describeForeign: describeForeignArchive };
        files = await (await zip()).openArchive(files, contents, context, signal);
        entry = undefined;
      }
      unpacked = wrapping;
      ({ head, size, magic } = await sample(files.main, signal));
    }
    const format = chosen ?? detectFormat(formats, files.name, head, size);
    const opened = formatInput({ files, head, size, context, options, signal });
    const asset = await (options.aroundRead?.(format, opened, () => readWith(format, opened)) ??
      readWith(format, opened));
    return asset.derive({
      format: format.name,
      context,
      lifetime,
      extensions: options.extensions ?? asset.parts.extensions,
    });
  } catch (error) {
    await lifetime.close();
    throw locate(error, { file: context.file });
  }
}

/** Opens the model for as long as `use` runs. */
export async function withAsset<T>(
  input: Input | Asset,
  options: OpenOptions,
  use: (asset: Asset) => Promise<T>,
): Promise<T> {
  if (input instanceof Asset) return use(input);
  const asset = await open(input, options);
  try {
    return await use(asset);
  } finally {
    await asset.close();
  }
}

/** A GLB is told by its first bytes, and more would reach into its buffer. */
async function sample(
  source: ByteSource,
  signal: AbortSignal,
): Promise<{ head: Uint8Array; size: number; magic: string }> {
  const size = await source.size(signal);
  const start = await readBytes(source, 0, Math.min(size, GLB_PREAMBLE_BYTES), signal);
  return {
    head: isGlb(start) ? start : await readBytes(source, 0, Math.min(size, HEAD_BYTES), signal),
    size,
    magic: isGlb(start) ? '' : Buffer.from(start.subarray(0, 8)).toString('hex'),
  };
}

/** Some formats, such as 3MF, are ZIP archives themselves. */
function claimedByOwnFormat(
  { formats = [] }: OpenOptions,
  chosen: Format | undefined,
  name: string | undefined,
  head: Uint8Array,
  size: number,
): boolean {
  if (chosen) return formats.includes(chosen);
  const readers = formats.filter((format) => format.read);
  return (
    formatOfFileName(readers, name) !== undefined || readers.some((format) => format.detect?.(head, size))
  );
}

async function readWith(format: Format, input: FormatInput): Promise<Asset> {
  if (!input.options.formats?.includes(format)) return format.read?.(input) as Promise<Asset>;
  try {
    const asset = await abortable(Promise.resolve(format.read?.(input)), input.signal);
    checkArgument(asset instanceof Asset, `the result of the format "${format.name}"`, 'an Asset', asset);
    return asset;
  } catch (error) {
    throw locate(error, {}, 'PLUGIN_FAILED');
  }
}

function formatInput(
  opened: Pick<FormatInput, 'files' | 'head' | 'size' | 'context' | 'options' | 'signal'>,
): FormatInput {
  const { files, head, size, context, options, signal } = opened;
  const readWithinLimit = (source: ByteSource, offset: number, length: number): Promise<Uint8Array> => {
    checkLimit(context.limits, 'maxDecodedBytes', length, 'bytes in one read');
    return readBytes(source, offset, length, signal);
  };
  // Spelt out, since V8 makes a new hidden class for each object that adds to a spread.
  return {
    files,
    head,
    size,
    context,
    options,
    signal,
    name: files.name,
    limits: context.limits,
    async read(offset: number = 0, length: number = size - offset): Promise<Uint8Array> {
      checkReadRange(offset, length);
      return readWithinLimit(files.main, offset, length);
    },
    async readRelated(name: string): Promise<Uint8Array> {
      const source = files.resolveName(name);
      return readWithinLimit(source, 0, await source.size(signal));
    },
    warn: (code, message, place) => context.warn(code, message, place),
  };
}
