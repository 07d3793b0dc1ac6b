import { release } from '../native/memory.js';
import type { Pieces } from '../native/simplify.js';
import { runInWorker } from './pool.js';
import type { Goal, Reduced, simplifyPieces } from './tasks/simplify.js';

/** Simplifies each piece towards its goal, and releases the pieces. */
export async function reducePieces(pieces: Pieces, goals: Goal[], signal: AbortSignal): Promise<Reduced> {
  try {
    return await runInWorker<typeof simplifyPieces>(
      'simplify',
      'simplifyPieces',
      { pieces, goals },
      { signal },
    );
  } finally {
    const { sizes: _, ...arrays } = pieces;
    Object.values(arrays).forEach(release);
  }
}
