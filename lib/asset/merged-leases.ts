// Leases many small ranges as a few large ones.

import { locate, type Place } from '../errors.js';
import type { ByteRange, ByteSource, Lease } from '../io/byte-source.js';
import { KiB } from '../limits.js';
import type { NativeInput } from '../native/input.js';

// Reading this much in vain costs less than another request, on a disk or over a network.
const MERGE_GAP = 32 * KiB;

/**
 * A span that a job needs. Leasing sets `input`, and makes `offset` relative to that input.
 *
 * What is made for each accessor of a batch is a class, here and elsewhere. V8 sees a whole batch survive a
 * collection, and would put all later objects of a literal into its old heap, where they linger.
 */
export class Claim implements ByteRange {
  input = -1;

  constructor(
    readonly source: ByteSource,
    public offset: number,
    readonly length: number,
    /** Who to blame if it cannot be read. */
    readonly item: number,
  ) {}
}

interface Range extends ByteRange {
  claims: number;
  lastItem: number;
}

export class MergedLeases {
  readonly inputs: NativeInput[];
  readonly #ranges: Range[];
  readonly #leases: (Lease | undefined)[];

  private constructor(ranges: Range[], leases: Lease[]) {
    this.inputs = leases.map(({ input }) => input);
    this.#ranges = ranges;
    this.#leases = leases;
  }

  static async take(
    claims: Claim[],
    signal: AbortSignal,
    placeOf: (item: number) => Place,
  ): Promise<MergedLeases> {
    const ranges = merge(claims);
    const outcomes = await Promise.allSettled(
      ranges.map(({ source, offset, length }) => source.lease(offset, length, signal)),
    );
    const leases = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? [outcome.value] : []));
    for (const [position, outcome] of outcomes.entries()) {
      if (outcome.status === 'fulfilled') continue;
      for (const lease of leases) lease.end();
      throw locate(outcome.reason, placeOf(ranges[position].lastItem));
    }
    return new MergedLeases(ranges, leases);
  }

  /** Hands the memory of a claim over to the caller, if it was made for that claim alone. */
  tryToKeep(claim: Claim): boolean {
    const lease = this.#leases[claim.input];
    if (!lease?.exclusive || this.#ranges[claim.input].claims > 1) return false;
    if ((lease.input as Uint8Array).buffer.byteLength !== claim.length) return false;
    this.#leases[claim.input] = undefined;
    return true;
  }

  end(): void {
    for (const lease of this.#leases) lease?.end();
  }
}

function merge(claims: Claim[]): Range[] {
  const bySource = new Map<ByteSource, Claim[]>();
  for (const claim of claims) {
    const siblings = bySource.get(claim.source);
    if (siblings) siblings.push(claim);
    else bySource.set(claim.source, [claim]);
  }

  const ranges: Range[] = [];
  for (const [source, siblings] of bySource) {
    let range: Range | undefined;
    for (const claim of siblings.sort((a, b) => a.offset - b.offset)) {
      if (range === undefined || claim.offset > range.offset + range.length + MERGE_GAP) {
        range = { source, offset: claim.offset, length: 0, claims: 0, lastItem: claim.item };
        ranges.push(range);
      }
      claim.input = ranges.length - 1;
      claim.offset -= range.offset;
      range.claims++;
      range.lastItem = claim.item;
      range.length = Math.max(range.length, claim.offset + claim.length);
    }
  }
  return ranges;
}
