import { lazy } from '../../lazy.js';
import type { Format } from '../format.js';
import { decodeRoughly } from '../shared/text.js';
import { COUNT_OFFSET, FACET_BYTES, HEADER_BYTES } from './layout.js';

/** Text by its first word. A binary file has no signature, so its count must explain its size, or its records look right. */
function detect(head: Uint8Array, size: number): boolean {
  if (/^\s*(solid|facet\s+normal)/i.test(decodeRoughly(head))) return true;
  if (head.length < HEADER_BYTES) return false;
  const count = new DataView(head.buffer, head.byteOffset).getUint32(COUNT_OFFSET, true);
  return size === HEADER_BYTES + count * FACET_BYTES || (!isText(head) && startsWithFacets(head));
}

/** Rows of digits, as in a survey's OBJ file, pass for small floats. */
const isText = (head: Uint8Array): boolean => head.every((byte) => byte >= 0x09);

/** Whether the records that `head` holds have normals no longer than 1, and corners of an everyday size. */
function startsWithFacets(head: Uint8Array): boolean {
  const view = new DataView(head.buffer, head.byteOffset, head.length);
  const stated = view.getUint32(COUNT_OFFSET, true) || Number.POSITIVE_INFINITY;
  const facets = Math.min(stated, Math.floor((head.length - HEADER_BYTES) / FACET_BYTES), 8);
  let anyCorner = false;
  for (let number = 0; number < 12 * facets; number++) {
    const offset = HEADER_BYTES + Math.floor(number / 12) * FACET_BYTES + 4 * (number % 12);
    const magnitude = Math.abs(view.getFloat32(offset, true));
    const isNormal = number % 12 < 3;
    if (!(magnitude <= (isNormal ? 1.01 : 1e9)) || (magnitude > 0 && magnitude < 1e-30)) return false;
    anyCorner ||= !isNormal && magnitude > 0;
  }
  return anyCorner;
}

const reader = lazy(() => import('./read.js'));
const writer = lazy(() => import('./write.js'));

export const stl: Format = {
  name: 'stl',
  extensions: ['.stl'],
  detect,
  read: async (input) => (await reader()).readStl(input),
  write: async (asset, output) => (await writer()).writeStl(asset, output),
};
