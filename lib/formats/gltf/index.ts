import type { Asset } from '../../asset/asset.js';
import { lazy } from '../../lazy.js';
import type { Format } from '../format.js';
import type { FormatOutput } from '../format-output.js';
import { isGlb } from './glb.js';
import { readGlb, readGltf } from './read/index.js';

const writers = lazy(() => import('./write/index.js'));

/** A brace and then a quote or the closing brace, after a byte-order mark, white space and UTF-16's zeros. */
function startsLikeJsonObject(head: Uint8Array): boolean {
  const text = Buffer.from(head.buffer, head.byteOffset, head.length).toString('latin1').replaceAll('\0', '');
  return /^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*\{\s*("|\}|$)/.test(text);
}

function writer(binary: boolean): Format['write'] {
  return async (asset: Asset, output: FormatOutput) => (await writers()).writeGltf(asset, output, binary);
}

export const glb: Format = {
  name: 'glb',
  extensions: ['.glb', '.vrm'],
  detect: isGlb,
  read: readGlb,
  write: writer(true),
};

/** A VRM avatar is a GLB, and opens as one. This gives its name to an output that has none yet, as in a batch. */
export const vrm: Format = { name: 'vrm', extensions: ['.vrm'], write: glb.write };

export const gltf: Format = {
  name: 'gltf',
  extensions: ['.gltf'],
  detect: startsLikeJsonObject,
  read: readGltf,
  write: writer(false),
};
