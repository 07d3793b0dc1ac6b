// Chooses the primitives that must be decoded and stored anew.
import { EVERYTHING, sizeOfPrimitive } from '../asset/decode-primitives.js';
import { derivationOf } from '../asset/derivation.js';
import { dracoOf } from '../asset/draco-primitives.js';
import { eachPrimitive, entry, type PrimitiveRef, pointerTo, primitiveAt } from '../asset/parts.js';
import { meshoptOf } from '../asset/views.js';
import type { FileContext } from '../context.js';
import { quote } from '../errors.js';
import { schemaOf } from '../gltf/schema.js';
import type { Gltf, GltfPrimitive } from '../gltf/types.js';
import { outlineOf, setOutline, vertexOrderUser } from '../gltf/vertex-order.js';
import { type Draft, removeExtension } from './draft.js';
import { Numbering } from './numbering.js';

/** Primitives with the same data and pending work, which is decoded and stored once. */
export interface Rewriting {
  /** The first of them, in the asset. */
  ref: PrimitiveRef;
  /** All of them, in the draft. */
  primitives: GltfPrimitive[];
  /** The decoded size that the document claims. */
  bytes: number;
  accessors: number;
  /** Other primitives draw other parts of the same vertices. */
  sharesVertices: boolean;
  wasCompressed: boolean;
  /** An extension that cannot be remapped refers to the order of its vertices. */
  keepsOrder: boolean;
  /** The accessor of an outline that is to be remapped, in the asset. */
  outline: number | undefined;
}

const DRACO = 'KHR_draco_mesh_compression';

/** Takes the old data of the chosen primitives out of a new draft. */
export async function planRewriting(
  draft: Draft,
  isChosen: (primitive: GltfPrimitive, ref: PrimitiveRef) => boolean,
  context: FileContext,
): Promise<Rewriting[]> {
  const source = draft.asset.gltf;
  const plan: Rewriting[] = [];
  const twins = new Twins(source);
  await eachPrimitive(source, draft.signal, (primitive, ref) => {
    if (!isChosen(primitive, ref)) return;
    const keepsOrder =
      vertexOrderUser(draft.asset.parts, entry(source.meshes, ref.mesh), primitive) !== undefined;
    if (!keepsOrder) warnOfStaleExtensions(primitive, ref, context);
    const own = draft.edit('meshes', ref.mesh).primitives[ref.index];
    detach(own);
    const outline = keepsOrder ? undefined : outlineOf(source, primitive);
    if (outline !== undefined) setOutline(own, undefined);
    const { bytes, accessors } = sizeOfPrimitive(source, primitive, EVERYTHING);
    const wasCompressed = isCompressed(source, primitive);
    const rewriting = {
      ref,
      primitives: [own],
      bytes,
      accessors,
      sharesVertices: false,
      wasCompressed,
      keepsOrder,
      outline,
    };
    // Of shared vertices, the others keep only those that they draw.
    const twin = keepsOrder ? undefined : twins.findOrAdd(rewriting);
    if (twin) twin.primitives.push(own);
    else plan.push(rewriting);
  });
  return plan;
}

export function plannedBytes(plan: readonly Rewriting[]): number {
  return plan.reduce((sum, { bytes }) => sum + bytes, 0);
}

function isCompressed(gltf: Gltf, primitive: GltfPrimitive): boolean {
  const view = gltf.accessors?.[primitive.attributes.POSITION]?.bufferView;
  return Boolean(dracoOf(primitive) || (view !== undefined && meshoptOf(entry(gltf.bufferViews, view))));
}

/** Finds primitives that would come out the same. Most share no vertices, and cost no key. */
class Twins {
  readonly #byVertices: (Rewriting | Map<string, Rewriting> | undefined)[];
  readonly #derivations = new Numbering<unknown>();

  constructor(private readonly gltf: Gltf) {
    this.#byVertices = new Array(gltf.accessors?.length ?? 0);
  }

  findOrAdd(rewriting: Rewriting): Rewriting | undefined {
    const vertices = primitiveAt(this.gltf, rewriting.ref).attributes.POSITION;
    if (vertices === undefined) return undefined;
    const known = this.#byVertices[vertices];
    if (known === undefined) {
      this.#byVertices[vertices] = rewriting;
      return undefined;
    }
    const byKey = known instanceof Map ? known : new Map([[this.#keyOf(known), known]]);
    this.#byVertices[vertices] = byKey;
    const key = this.#keyOf(rewriting);
    if (byKey.has(key)) return byKey.get(key);
    const [first] = byKey.values();
    byKey.set(key, rewriting);
    first.sharesVertices = true;
    rewriting.sharesVertices = true;
    return undefined;
  }

  #keyOf({ ref, outline }: Rewriting): string {
    const primitive = primitiveAt(this.gltf, ref);
    const { attributes, indices, mode, targets } = primitive;
    const work = this.#derivations.of(derivationOf(primitive));
    return JSON.stringify([attributes, indices, mode, targets, dracoOf(primitive), outline, work]);
  }
}

function detach(primitive: GltfPrimitive): void {
  primitive.attributes = {};
  primitive.indices = undefined;
  primitive.targets = undefined;
  removeExtension(primitive, DRACO);
}

function warnOfStaleExtensions({ extensions }: GltfPrimitive, ref: PrimitiveRef, context: FileContext): void {
  for (const name in extensions) {
    if (schemaOf().extensions.has(name)) continue;
    const message = `the vertices have been rewritten, and ${quote(name)} may describe the old ones`;
    context.warn('STALE_EXTENSION', message, { pointer: pointerTo(ref) });
  }
}
