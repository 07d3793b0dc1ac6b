// Which primitives the writer stores anew, how it compresses them, and where they go.
import type { Asset } from '../../../asset/asset.js';
import { isDerived } from '../../../asset/derivation.js';
import { dracoOf } from '../../../asset/draco-primitives.js';
import type { PrimitiveRef } from '../../../asset/parts.js';
import type { FileContext } from '../../../context.js';
import { mayRenumber } from '../../../edit/derive.js';
import type { Draft } from '../../../edit/draft.js';
import type { PackedView } from '../../../edit/packed.js';
import type { Compressor, ViewStore } from '../../../edit/rewrite.js';
import { planRewriting, type Rewriting } from '../../../edit/rewrite-plan.js';
import type { GltfBufferView, GltfPrimitive } from '../../../gltf/types.js';
import { lazy } from '../../../lazy.js';
import type { Body } from './body.js';
import type { Buffers } from './copy-views.js';

const dracoPacker = lazy(() => import('./draco.js'));
const meshoptPacker = lazy(() => import('./meshopt.js'));

export async function planWriting(draft: Draft, context: FileContext): Promise<Rewriting[]> {
  const { format, encoding } = draft.asset.parts;
  const method = encoding?.compression?.method;
  // The attributes of a .drc need be neither aligned nor normalised.
  const recodesAll = format === 'drc' || (method !== undefined && method !== 'none');
  const isChosen = (primitive: GltfPrimitive, ref: PrimitiveRef): boolean =>
    (recodesAll && mayRenumber(draft.asset.parts, ref, context)) ||
    isDerived(primitive) ||
    (method === 'none' && dracoOf(primitive) !== undefined);
  const plan = await planRewriting(draft, isChosen, context);
  if (method === undefined && (encoding?.decompressed || plan.some(({ wasCompressed }) => wasCompressed))) {
    const message = 'changed geometry is written uncompressed; the steps draco and meshopt compress it again';
    context.warn('COMPRESSION_DROPPED', message);
  }
  return plan;
}

export async function compressorOf({ parts }: Asset): Promise<Compressor | undefined> {
  const compression = parts.encoding?.compression;
  if (compression?.method === 'draco') {
    const { packDraco } = await dracoPacker();
    return (subjects, packer) => packDraco(subjects, compression.options, packer);
  }
  if (compression?.method === 'meshopt') {
    const { packMeshopt } = await meshoptPacker();
    return (subjects, packer) => packMeshopt(subjects, compression.bits, packer);
  }
  return undefined;
}

export function bodyStore(draft: Draft, body: Body, buffers: Buffers): ViewStore {
  const store = ({ arrays, meshopt, byteStride, target }: PackedView): GltfBufferView => {
    const byteOffset = body.align();
    for (const array of arrays) body.append(array);
    const stored = { buffer: 0, byteOffset, byteLength: body.length - byteOffset };
    if (meshopt === undefined) return { ...stored, byteStride, target };
    const byteLength = meshopt.count * meshopt.byteStride;
    const extensions = { EXT_meshopt_compression: { ...stored, ...meshopt } };
    const place = buffers.placeInFallback('EXT_meshopt_compression', byteLength);
    return { ...place, byteLength, byteStride, target, extensions };
  };
  return { add: (view) => draft.add('bufferViews', store(view)), recycle: (arrays) => body.recycle(arrays) };
}
