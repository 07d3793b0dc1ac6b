import { lazy } from '../../lazy.js';
import type { Format } from '../format.js';

const reader = lazy(() => import('./read.js'));
const writer = lazy(() => import('./write.js'));

export const drc: Format = {
  name: 'drc',
  extensions: ['.drc'],
  // The version tells it from text that starts with the same word, such as the header of an STL.
  detect: (head) => String.fromCharCode(...head.subarray(0, 5)) === 'DRACO' && head[5] < 9,
  read: async (input) => (await reader()).readDrc(input),
  write: async (asset, output) => (await writer()).writeDrc(asset, output),
};
