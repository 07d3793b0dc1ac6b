// Chooses the primitives that must be decoded and stored anew, and takes their old data out of the document.
import { sizeOfPrimitive } from '../../../asset/decode-primitives.js';
import { dracoOf } from '../../../asset/draco-primitives.js';
import {
  type AssetParts,
  entry,
  type PrimitiveRef,
  pointerTo,
  primitiveAt,
  treatmentOf,
} from '../../../asset/parts.js';
import { meshoptOf } from '../../../asset/views.js';
import type { FileContext } from '../../../context.js';
import { type Draft, removeExtension } from '../../../edit/draft.js';
import { quote } from '../../../errors.js';
import type { Gltf, GltfPrimitive } from '../../../gltf/types.js';
import { pause, shouldPause } from '../../../tasks.js';

/** Primitives with the same data and treatment, which is decoded and stored once. */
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
}

const EVERYTHING = { toFloat: false, attributes: undefined, targets: true };
const DRACO = 'KHR_draco_mesh_compression';
const INDIFFERENT_TO_VERTICES = [DRACO, 'KHR_materials_variants'];

export async function planRewriting(draft: Draft, context: FileContext): Promise<Rewriting[]> {
  const { gltf: source, format, transforms, encoding } = draft.asset.parts;
  const method = encoding?.compression?.method;
  // The attributes of a .drc need be neither aligned nor normalised.
  const recodesAll = format === 'drc' || (method !== undefined && method !== 'none');
  if (transforms.length === 0 && method === undefined && !recodesAll) return [];

  const plan: Rewriting[] = [];
  const twins = new Twins(draft.asset.parts);
  for (const [mesh, { primitives }] of (source.meshes ?? []).entries()) {
    if (shouldPause(1)) await pause(draft.signal);
    for (const [index, primitive] of primitives.entries()) {
      if (shouldPause(1)) await pause(draft.signal);
      const ref = { mesh, index };
      const isRecoded = recodesAll || (method === 'none' && dracoOf(primitive) !== undefined);
      if (!isRecoded && treatmentOf(transforms, ref) === undefined) continue;
      warnOfLosses(source, primitive, ref, method !== undefined, context);
      const own = entry(draft.gltf.meshes, mesh).primitives[index];
      detach(own);
      const rewriting = {
        ref,
        primitives: [own],
        ...sizeOfPrimitive(source, primitive, EVERYTHING),
        sharesVertices: false,
      };
      const twin = twins.findOrAdd(rewriting);
      if (twin) twin.primitives.push(own);
      else plan.push(rewriting);
    }
  }
  return plan;
}

/** Finds primitives that would come out the same. Most share no vertices, and cost no key. */
class Twins {
  readonly #byVertices: (Rewriting | Map<string, Rewriting> | undefined)[];

  constructor(private readonly parts: AssetParts) {
    this.#byVertices = new Array(parts.gltf.accessors?.length ?? 0);
  }

  findOrAdd(rewriting: Rewriting): Rewriting | undefined {
    const vertices = primitiveAt(this.parts.gltf, rewriting.ref).attributes.POSITION;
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

  #keyOf({ ref }: Rewriting): string {
    const { gltf, transforms } = this.parts;
    const primitive = primitiveAt(gltf, ref);
    const { attributes, indices, mode, targets } = primitive;
    return JSON.stringify([
      attributes,
      indices,
      mode,
      targets,
      dracoOf(primitive),
      treatmentOf(transforms, ref),
    ]);
  }
}

function detach(primitive: GltfPrimitive): void {
  primitive.attributes = {};
  primitive.indices = undefined;
  primitive.targets = undefined;
  removeExtension(primitive, DRACO);
}

function warnOfLosses(
  gltf: Gltf,
  primitive: GltfPrimitive,
  ref: PrimitiveRef,
  choseCompression: boolean,
  context: FileContext,
): void {
  for (const name in primitive.extensions) {
    if (INDIFFERENT_TO_VERTICES.includes(name)) continue;
    const message = `the vertices have been rewritten, and ${quote(name)} may describe the old ones`;
    context.warn('STALE_EXTENSION', message, { pointer: pointerTo(ref) });
  }
  if (choseCompression) return;
  const view = gltf.accessors?.[primitive.attributes.POSITION]?.bufferView;
  if (dracoOf(primitive) || (view !== undefined && meshoptOf(entry(gltf.bufferViews, view)))) {
    const message = 'changed geometry is written uncompressed; the steps draco and meshopt compress it again';
    context.warn('COMPRESSION_DROPPED', message);
  }
}
