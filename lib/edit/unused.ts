// Finds the items of a document that nothing leads to.
import type { Extension } from '../gltf/extension.js';
import { visitReferences } from '../gltf/references.js';
import type { Collection } from '../gltf/shape.js';
import type { Gltf } from '../gltf/types.js';
import { pause, shouldPause } from '../tasks.js';
import { itemsOf, type UnknownReferences } from './unknown-references.js';

/** For some arrays of a document, a 1 for each chosen item. */
export type Selection = Map<Collection, Uint8Array>;

export function selectAll(gltf: Gltf, collections: readonly Collection[]): Selection {
  return new Map(collections.map((name) => [name, new Uint8Array(itemsOf(gltf, name).length).fill(1)]));
}

export function selectSome(gltf: Gltf, collection: Collection, indices: Iterable<number>): Selection {
  const chosen = new Uint8Array(itemsOf(gltf, collection).length);
  for (const index of indices) chosen[index] = 1;
  return new Map([[collection, chosen]]);
}

/** The candidates that cannot be reached from any other item, nor from an unknown extension. */
export async function findUnused(
  gltf: Gltf,
  extensions: readonly Extension[] | undefined,
  unknown: UnknownReferences,
  candidates: Selection,
  signal: AbortSignal,
): Promise<Selection> {
  const graph = new Graph(candidates);
  for (const collection of candidates.keys()) {
    for (const index of unknown.indices(collection)) graph.link(ROOT, graph.idOf(collection, index));
  }
  await visitReferences(
    gltf,
    extensions,
    (collection, index, path) => {
      const from = graph.idOf(path[0] as Collection, path[1] as number);
      const to = graph.idOf(collection, index);
      graph.link(from, to);
      // A node is placed by its parent.
      if (path[0] === 'nodes' && path[2] === 'children') graph.link(to, from);
      return undefined;
    },
    signal,
    { to: [...candidates.keys()] },
  );
  return graph.unreached(signal);
}

/** Stands for everything that is no candidate. */
const ROOT = 0;

class Graph {
  readonly #starts = new Map<Collection, number>();
  /** Each item's edges form a list: `#first` by item, and `#next` and `#targets` by edge. */
  readonly #first: Int32Array;
  readonly #next: number[] = [];
  readonly #targets: number[] = [];

  constructor(private readonly candidates: Selection) {
    let size = ROOT + 1;
    for (const [collection, { length }] of candidates) {
      this.#starts.set(collection, size);
      size += length;
    }
    this.#first = new Int32Array(size).fill(-1);
  }

  idOf(collection: Collection, index: number): number {
    return this.candidates.get(collection)?.[index] ? (this.#starts.get(collection) as number) + index : ROOT;
  }

  link(from: number, to: number): void {
    if (to === ROOT) return;
    this.#next.push(this.#first[from]);
    this.#first[from] = this.#targets.push(to) - 1;
  }

  async unreached(signal: AbortSignal): Promise<Selection> {
    const unused = new Uint8Array(this.#first.length);
    for (const [collection, chosen] of this.candidates) unused.set(chosen, this.#starts.get(collection));
    const pending = [ROOT];
    for (let id = pending.pop(); id !== undefined; id = pending.pop()) {
      for (let edge = this.#first[id]; edge >= 0; edge = this.#next[edge]) {
        if (shouldPause(1)) await pause(signal);
        const target = this.#targets[edge];
        if (unused[target]) pending.push(target);
        unused[target] = 0;
      }
    }
    return new Map(
      [...this.#starts].map(([collection, start]) => [
        collection,
        unused.subarray(start, start + (this.candidates.get(collection) as Uint8Array).length),
      ]),
    );
  }
}
