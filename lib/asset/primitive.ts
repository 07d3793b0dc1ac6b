import type { AccessorArray, AccessorData, Attributes, Geometry, PrimitiveMode } from '../native/geometry.js';
import { release } from '../native/memory.js';
import type { PrimitiveRef } from './parts.js';

/** @internal */
export interface History {
  /** What the work started from. */
  stored: Geometry;
  /** The ends of the outlined edges, as the work has numbered them. */
  outline: AccessorData | undefined;
}

/** One decoded primitive. Its arrays are the caller's, and outlive the asset. */
export class Primitive<Values extends AccessorArray = AccessorArray> implements Geometry, PrimitiveRef {
  /** The index of its mesh in the document. */
  readonly mesh: number;
  /** Its position in that mesh's `primitives`. */
  readonly index: number;
  /** How the vertices join; 4 for triangles. */
  readonly mode: PrimitiveMode;
  /** The index of its material in the document. */
  readonly material: number | undefined;
  /** All have the same count. */
  readonly attributes: Attributes<Values>;
  /** Each is below the number of vertices. Without them, the vertices are taken in order. */
  readonly indices: AccessorData | undefined;
  /** Morph targets; empty if there are none. */
  readonly targets: Attributes<Values>[];
  readonly #history: History | undefined;
  // Noted now, so that an array that the caller puts in later is never detached.
  readonly #own: AccessorData[];

  /** @internal */
  constructor(
    ref: PrimitiveRef,
    material: number | undefined,
    geometry: Geometry,
    own: AccessorData[],
    history?: History,
  ) {
    this.mesh = ref.mesh;
    this.index = ref.index;
    this.mode = geometry.mode;
    this.material = material;
    this.attributes = geometry.attributes as Attributes<Values>;
    this.indices = geometry.indices;
    this.targets = geometry.targets as Attributes<Values>[];
    this.#own = own;
    this.#history = history;
  }

  /** @internal Only where pending work started from the primitive's own data. */
  get history(): History | undefined {
    return this.#history;
  }

  /** Detaches the arrays and recycles their memory now, rather than at the next garbage collection. */
  release(): void {
    for (const { array } of this.#own) if (array.length > 0) release(array);
  }
}
