// Builds the tree from the leaves up, depth first, so that only a few branches are in memory at a time.

import { vec3 } from 'gl-matrix';
import { abortError, locate } from '../errors.js';
import { type Limits, MiB } from '../limits.js';
import { addon } from '../native/addon.js';
import { type Capacity, divideContent, type KindTable } from '../native/cells.js';
import type { NativeInput } from '../native/input.js';
import type { Bounds, Vector3 } from '../native/measure.js';
import { release } from '../native/memory.js';
import { type MadeTile, makeLeaf, makeParent, mergeChildren } from '../native/tiles.js';
import { joinInputs } from '../native/write.js';
import { Gate, type LinkedAbort, mapConcurrently } from '../tasks.js';
import { coarsenPieces } from '../workers/simplify.js';
import type { Cells } from './cells.js';
import type { ContentWriter, Written } from './content.js';
import type { Settings } from './options.js';

/** A tile has up to 2 ** this many children. */
const SPLITS_PER_LEVEL = 3;
const MOST_CHILDREN = 2 ** SPLITS_PER_LEVEL;
/** A parent has at most these shares of its children's elements and texels. */
const ELEMENT_SHARE = 1 / 4;
const TEXEL_SHARE = 1 / 3;
/** Less for the level that would cost most, to keep all texels well within 2.5 times the source's. */
const LEAF_TEXEL_SHARE = 1 / 6;
/** Of `textureSize` squared: what a leaf uses before gaps, and what a parent has in all. */
const TEXELS_PER_TILE = 0.45;
const MOST_CELLS_AT_ONCE = 6;
const ROOT_BYTES = 1.8 * MiB;
const MOST_EXTRA_ROOTS = 8;

const tileCapacity = ({ tileTriangles, textureSize }: Settings): Capacity => ({
  elements: tileTriangles,
  texels: TEXELS_PER_TILE * textureSize ** 2,
});

/** The leaves of one parent, with room for what a sample misses. Tiny tiles get more levels in a cell instead. */
export function cellCapacity(settings: Settings): Capacity {
  const { elements, texels } = tileCapacity(settings);
  let tiles = 0.9 * MOST_CHILDREN;
  while (tiles * elements < 50_000 && tiles * texels < 16 * MiB) tiles *= 0.9 * MOST_CHILDREN;
  return { elements: tiles * elements, texels: tiles * texels };
}

/** Lengths are in steps of the grid. */
export interface Tile extends Omit<Written, 'rounding'> {
  /** Its descendants are inside too. */
  bounds: Bounds;
  /** From the full surface. */
  distance: number;
  /** That, or the size of the detail that its colours lack. */
  error: number;
  children: Tile[];
}

/** A tile, and what its parent is made from. A branch that holds only pins has no tile. */
interface Branch {
  made: MadeTile;
  tile: Tile | undefined;
}

export interface TreeContext {
  cells: Cells;
  kinds: KindTable;
  texels: NativeInput;
  writer: ContentWriter;
  settings: Settings;
  limits: Limits;
  /** Whether vertices or shared textures carry colour, which the simplifier's error then covers. */
  isPainted: boolean;
  /** The first failure stops the other branches. */
  stop: LinkedAbort;
  onLeaf(elements: number): void;
}

export class TreeBuilder {
  readonly #gate = new Gate(Math.min(addon().threadCount() + 1, MOST_CELLS_AT_ONCE));
  readonly #signal: AbortSignal;
  readonly #mostTexels: number;

  constructor(readonly context: TreeContext) {
    this.#signal = context.stop.signal;
    this.#mostTexels = Math.min(context.limits.maxImagePixels, 2 ** 30);
  }

  async build(): Promise<Tile> {
    let root = await this.#ofCells(0, this.context.cells.count);
    for (let shrink = 1; shrink <= MOST_EXTRA_ROOTS; shrink++) {
      const { bytes, linkedBytes } = root.tile as Tile;
      if (bytes + linkedBytes <= ROOT_BYTES) break;
      root = await this.#parentOf([root], shrink, bytes < ROOT_BYTES / 2 ? 1 : ELEMENT_SHARE);
    }
    releaseMade(root.made);
    return root.tile as Tile;
  }

  async #ofCells(first: number, end: number): Promise<Branch> {
    const { cells, limits } = this.context;
    if (end - first === 1)
      return this.#gate.run(async () => this.#ofContent(await cells.read(first, limits, this.#signal), 1));
    // The levels below are full.
    const splits = ((Math.ceil(Math.log2(end - first)) - 1) % SPLITS_PER_LEVEL) + 1;
    return this.#parentOf(
      await this.#all(halve(first, end, splits), ([from, to]) => this.#ofCells(from, to)),
    );
  }

  async #ofContent(content: Uint8Array, depth: number): Promise<Branch> {
    const { kinds, settings } = this.context;
    const capacity = tileCapacity(settings);
    const parts = await divideContent(
      { content, kinds, capacity, mostParts: MOST_CHILDREN, depth },
      this.#signal,
    );
    if (parts.length === 0) return this.#leafOf(content);
    release(content);
    return this.#parentOf(await this.#all(parts, (part) => this.#ofContent(part, depth + 1)));
  }

  #all<Item>(items: Item[], grow: (item: Item) => Promise<Branch>): Promise<Branch[]> {
    return mapConcurrently(items, items.length, (item) =>
      grow(item).catch((error: unknown) => {
        this.context.stop.abort(locate(error));
        throw abortError(this.#signal);
      }),
    );
  }

  async #leafOf(content: Uint8Array): Promise<Branch> {
    const { kinds, texels, writer, onLeaf } = this.context;
    const made = await makeLeaf({ content, kinds, texels, mostTexels: this.#mostTexels }, this.#signal);
    release(content);
    if (made.elements === 0) return { made, tile: undefined };
    const file = await writer.write(made, { isLeaf: true, shrink: 0 });
    onLeaf(made.elements);
    return { made, tile: { ...file, distance: 0, error: 0, children: [] } };
  }

  /** `shrink` says how often to halve the images that tiles share. */
  async #parentOf(
    branches: Branch[],
    shrink: number = 0,
    mostShare: number = ELEMENT_SHARE,
  ): Promise<Branch> {
    const { kinds, settings, writer, isPainted } = this.context;
    const signal = this.#signal;
    const below = branches.flatMap(({ tile }) => tile ?? []);
    const children = branches.map(({ made }) => made);
    if (below.length === 0)
      return this.#leafOf(
        await joinInputs(
          children.map(({ content }) => content),
          { cost: 0, signal },
        ),
      );

    const capacity = tileCapacity(settings);
    const areLeaves = below.every((tile) => tile.children.length === 0);
    const elements = children.reduce((sum, child) => sum + child.elements, 0);
    const share = Math.min(mostShare, capacity.elements / elements);
    const { merged, thinned, flat, side, ...coarsening } = await mergeChildren(
      { children, kinds, share, areLeaves },
      signal,
    );
    const { error: estimate, ...kept } = await coarsenPieces(
      { ...coarsening, error: side / Math.sqrt(2 * share * elements) },
      signal,
    );
    const texels = children
      .flatMap(({ atlases }) => atlases)
      .reduce((sum, { width, height }) => sum + width * height, 0);
    const texelShare = Math.min(areLeaves ? LEAF_TEXEL_SHARE : TEXEL_SHARE, capacity.texels / texels);
    const made = await makeParent(
      { children, merged, thinned, flat, ...kept, kinds, texelShare, mostTexels: this.#mostTexels },
      signal,
    );
    release(merged);
    if (thinned) release(thinned);
    children.forEach(releaseMade);

    const file = await writer.write(made, { isLeaf: false, shrink });
    const bounds = unionOf([file, ...below]);
    // At least a step, or no viewer would ever go on to the children.
    const distance =
      Math.max(made.distance + file.rounding, 1) + Math.max(...below.map((tile) => tile.distance));
    const error = Math.max(
      distance,
      isPainted ? estimate : 0,
      shrink > 0 ? (side * 2 ** shrink) / settings.textureSize : 0,
      ...made.atlases.map(({ texelSize }) => texelSize),
      ...below.map((tile) => tile.error),
    );
    return { made, tile: { ...file, bounds, distance, error, children: below } };
  }
}

/** The ranges that so many rounds of halving leave, as the planes between the cells halve them. */
function halve(first: number, end: number, rounds: number): [number, number][] {
  if (rounds === 0 || end - first === 1) return [[first, end]];
  const middle = (first + end) >> 1;
  return [...halve(first, middle, rounds - 1), ...halve(middle, end, rounds - 1)];
}

function unionOf(boxes: { bounds: Bounds }[]): Bounds {
  const [min, max] = [[...boxes[0].bounds.min], [...boxes[0].bounds.max]] as Vector3[];
  for (const { bounds } of boxes) {
    vec3.min(min, min, bounds.min);
    vec3.max(max, max, bounds.max);
  }
  return { min, max };
}

function releaseMade({ content, atlases }: MadeTile): void {
  [content, ...atlases.flatMap(({ layers }) => layers)].forEach(release);
}
