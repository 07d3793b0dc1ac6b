import { runNative } from './addon.js';

export const DIGEST_BYTES = 16;

/**
 * For each array, a text that another has just if its bytes and its number in `kinds` are the same. `key` is so many
 * random bytes: with it unknown, no file can make unequal arrays pass for equal.
 */
export async function digestArrays(
  arrays: readonly ArrayBufferView[],
  kinds: readonly number[],
  key: Uint8Array,
  signal?: AbortSignal,
): Promise<string[]> {
  const inputs: Uint8Array[] = [];
  const rows: number[] = [];
  let cost = 0;
  arrays.forEach(({ buffer, byteOffset, byteLength }, item) => {
    // Small neighbours share a buffer, which crosses once.
    if (inputs.at(-1)?.buffer !== buffer) inputs.push(new Uint8Array(buffer));
    rows.push(inputs.length - 1, byteOffset, byteLength, kinds[item]);
    cost += byteLength;
  });
  const request = { inputs, table: Float64Array.from(rows), key };
  const { buffer } = await runNative<Uint8Array>('digest', request, { cost, signal });
  const digests = Buffer.from(buffer);
  return arrays.map((_, item) => digests.toString('latin1', item * DIGEST_BYTES, (item + 1) * DIGEST_BYTES));
}
