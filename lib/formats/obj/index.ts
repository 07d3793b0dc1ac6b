import { lazy } from '../../lazy.js';
import type { Format } from '../format.js';
import { decodeRoughly } from '../shared/text.js';

const STATEMENT = /^(v[ \t]+[-+.,\d]|(mtllib|usemtl)[ \t]+\S)/i;
const HARMLESS = /^(#|$|(v[tnp]|[ogsflp]|usemtl)([ \t]|$))/i;

/** OBJ has no signature. Its first vertex or material comes after nothing but comments and other statements. */
function detect(head: Uint8Array, size: number): boolean {
  const lines = decodeRoughly(head)
    .split(/[\r\n]/)
    .map((line) => line.trim());
  const whole = size > head.length ? lines.slice(0, -1) : lines;
  const telling = whole.find((line) => STATEMENT.test(line) || !HARMLESS.test(line));
  return telling === undefined ? size > head.length && whole.some(Boolean) : STATEMENT.test(telling);
}

const reader = lazy(() => import('./read.js'));
const writer = lazy(() => import('./write.js'));

export const obj: Format = {
  name: 'obj',
  extensions: ['.obj'],
  detect,
  read: async (input) => (await reader()).readObj(input),
  write: async (asset, output) => (await writer()).writeObj(asset, output),
};
