import { constants, deflateRawSync } from 'node:zlib';

// Without matches of 258 bytes, a Deflate stream is also one of Deflate64.
export default async function seeds() {
  const text = Array.from({ length: 1500 }, (_, i) => `v ${i} ${(i * i) % 997}\n`).join('');
  return [{}, { level: 0 }, { strategy: constants.Z_FIXED }].map((options) => deflateRawSync(text, options));
}
