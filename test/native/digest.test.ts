import { expect, test } from 'vitest';
import { digestArrays } from '../../lib/native/digest.js';

const key = Uint8Array.from({ length: 16 }, (_, byte) => byte);
const letters = new TextEncoder().encode('..abcdefghijklmnopqrstuvwxyz');
const firstLetters = (count) => letters.subarray(2, 2 + count);

test("digests are OpenSSL's SipHash-1-3", async () => {
  const digests = await digestArrays([0, 7, 8, 21].map(firstLetters), [0, 0, 0, 0], key);
  expect(digests.map((digest) => Buffer.from(digest, 'latin1').toString('hex'))).toEqual([
    'e77ebcb22788a5befd62db6add303001',
    'dfc70bd4762b173ecce9e9cacf5d4899',
    '73a0265a47fcbd46c8ab9f0f5a33952d',
    'e20eb1a9d195cde6b1627e70f94d1340',
  ]);
});

test('equal bytes have one digest for each kind, wherever they lie', async () => {
  const arrays = [firstLetters(9), firstLetters(9).slice(), firstLetters(9)];
  const [first, copy, otherKind] = await digestArrays(arrays, [5, 5, 6], key);
  expect(copy).toBe(first);
  expect(otherKind).not.toBe(first);
});
