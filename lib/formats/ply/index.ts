import { lazy } from '../../lazy.js';
import type { Format } from '../format.js';
import { decodeRoughly } from '../shared/text.js';

const reader = lazy(() => import('./read.js'));
const writer = lazy(() => import('./write.js'));

export const ply: Format = {
  name: 'ply',
  extensions: ['.ply'],
  detect: (head) => /^\s*ply[ \t]*[\r\n]/i.test(decodeRoughly(head)),
  read: async (input) => (await reader()).readPly(input),
  write: async (asset, output) => (await writer()).writePly(asset, output),
};
