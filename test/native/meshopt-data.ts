// Data that takes every path through the meshopt codecs, and meshoptimizer's decoder as their judge.
import { MeshoptDecoder } from 'meshoptimizer';
import { bytesOf } from '../../lib/native/memory.js';
import { randomStream } from '../support/random.js';

await MeshoptDecoder.ready;

export function reference(stream, { mode, filter, count, byteStride }) {
  const bytes = new Uint8Array(count * byteStride);
  MeshoptDecoder.decodeGltfBuffer(bytes, count, byteStride, stream, mode, filter);
  return bytes;
}

/** Channels that walk as bytes, shorts or shifted words, in steps of any size, so that every encoding is chosen. */
export function elements(count, stride, seed) {
  const random = randomStream(seed);
  const words = new Uint32Array((count * stride) / 4);
  for (let channel = 0; channel < stride / 4; channel++) {
    const [kind, step, shift] = [3, 12, 20].map((range) => Math.floor(random() * range));
    let value = random() * 2 ** 32;
    for (let i = channel; i < words.length; i += stride / 4) {
      const change = Math.round((random() - 0.5) * (random() < 0.05 ? 2 ** (2 * step) - 1 : 2 ** step / 2));
      value =
        kind === 0 ? value ^ ((change & 255) << shift) : (value + change * (kind === 1 ? 0x10001 : 1)) >>> 0;
      words[i] = value;
    }
  }
  return bytesOf(words);
}

/** Triangles that share edges, start afresh or jump far, in any mixture. */
export function triangles(count, seed, highest) {
  const random = randomStream(seed);
  const jumps = random() ** 2;
  const indices = [0, 1, 2];
  for (let next = 3; indices.length < 3 * count; ) {
    const vertex = () => {
      const dice = random();
      if (dice < jumps) return dice < jumps / 2 ? Math.floor(random() * highest) : indices.at(-1) ^ 1;
      return random() < 0.5
        ? next++ % highest
        : indices.at(-1 - Math.floor(random() * Math.min(indices.length, 30)));
    };
    if (random() < 0.01) next = 0;
    if (next === 0) indices.push(next++, next++, next++);
    else if (random() < 0.7) indices.push(indices.at(-1), indices.at(-2), vertex());
    else indices.push(vertex(), vertex(), vertex());
  }
  return indices;
}

/** Each triangle as text that is the same whichever corner comes first, but not for another winding. */
export function rotated(corners): string[] {
  return Array.from({ length: corners.length / 3 }, (_, triangle) => {
    const [a, b, c] = corners.slice(3 * triangle, 3 * triangle + 3);
    return [`${a} ${b} ${c}`, `${b} ${c} ${a}`, `${c} ${a} ${b}`].sort()[0];
  });
}
