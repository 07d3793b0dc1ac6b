// The simplifier, from the main thread. Both calls release the pieces that they are given.
import { release } from '../native/memory.js';
import type { Pieces } from '../native/simplify.js';
import { runInWorker } from './pool.js';
import type { Coarsened, Coarsening, coarsen, Goal, Reduced, simplifyPieces } from './tasks/simplify.js';

function releasePieces({ sizes: _, ...arrays }: Pieces): void {
  Object.values(arrays).forEach(release);
}

/** Simplifies each piece towards its goal. */
export function reducePieces(pieces: Pieces, goals: Goal[], signal: AbortSignal): Promise<Reduced> {
  return runInWorker<typeof simplifyPieces>(
    'simplify',
    'simplifyPieces',
    { pieces, goals },
    { signal },
  ).finally(() => releasePieces(pieces));
}

export function coarsenPieces(request: Coarsening, signal: AbortSignal): Promise<Coarsened> {
  return runInWorker<typeof coarsen>('simplify', 'coarsen', request, { signal }).finally(() => {
    releasePieces(request.pieces);
    release(request.edges);
  });
}
