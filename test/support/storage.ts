import { createCipheriv } from 'node:crypto';

/** Repeatable bytes with no pattern, made quickly. */
export function noise(length: number, seed = 0): Buffer {
  return createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(length));
}
