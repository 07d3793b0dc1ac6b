import type { Format } from '../format.js';
import { decodeRoughly } from '../shared/text.js';

export const ply: Format = {
  name: 'ply',
  extensions: ['.ply'],
  detect: (head) => /^\s*ply[ \t]*[\r\n]/i.test(decodeRoughly(head)),
  read: async (input) => (await import('./read.js')).readPly(input),
  write: async (asset, output) => (await import('./write.js')).writePly(asset, output),
};
