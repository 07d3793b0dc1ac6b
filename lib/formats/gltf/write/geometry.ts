// Which primitives the writer stores anew, how it compresses them, and where they go.
import type { Asset } from '../../../asset/asset.js';
import { isDerived } from '../../../asset/derivation.js';
import { dracoOf } from '../../../asset/draco-primitives.js';
import type { PrimitiveRef } from '../../../asset/parts.js';
import type { FileContext } from '../../../context.js';
import type { Draft } from '../../../edit/draft.js';
import type { PackedView } from '../../../edit/packed.js';
import type { Compressor, ViewStore } from '../../../edit/rewrite.js';
import { planRewriting, type Rewriting } from '../../../edit/rewrite-plan.js';
import { findUntouchable } from '../../../edit/untouchable.js';
import type { GltfBufferView, GltfPrimitive } from '../../../gltf/types.js';
import { lazy } from '../../../lazy.js';
import type { Body } from './body.js';
import type { Buffers } from './copy-views.js';
import type { AccessorPlan } from './meshopt/accessors.js';

const streamMeters = lazy(() => import('../../../precision/streams.js'));
const dracoPacker = lazy(() => import('./draco.js'));
const meshoptPacker = lazy(() => import('./meshopt/primitives.js'));
const meshoptAccessors = lazy(() => import('./meshopt/accessors.js'));

export async function planWriting(draft: Draft, context: FileContext): Promise<Rewriting[]> {
  const { format, encoding } = draft.asset.parts;
  const method = encoding?.compression?.method;
  // The attributes of a .drc need be neither aligned nor normalised.
  const recodesAll = format === 'drc' || (method !== undefined && method !== 'none');
  const staysAsStored = recodesAll
    ? await findUntouchable(draft.asset.parts, context, draft.signal)
    : () => true;
  const isChosen = (primitive: GltfPrimitive, ref: PrimitiveRef): boolean =>
    !staysAsStored(ref) || isDerived(primitive) || (method === 'none' && dracoOf(primitive) !== undefined);
  const plan = await planRewriting(draft, isChosen, context);
  if (method === undefined && (encoding?.decompressed || plan.some(({ wasCompressed }) => wasCompressed))) {
    const message = 'changed geometry is written uncompressed; the steps draco and meshopt compress it again';
    context.warn('COMPRESSION_DROPPED', message);
  }
  return plan;
}

/** The asset to write, which is settled if its grids depend on new positions, and what compresses its primitives. */
export async function prepareCompression(
  source: Asset,
  signal: AbortSignal,
): Promise<{ asset: Asset; compress?: Compressor }> {
  const compression = source.parts.encoding?.compression;
  if (compression === undefined || compression.method === 'none') return { asset: source };
  const meter = await (await streamMeters()).StreamMeter.of(source, compression.bits, signal);
  const { asset } = meter;
  if (compression.method === 'draco') {
    const { packDraco } = await dracoPacker();
    return { asset, compress: (subjects, packer) => packDraco(subjects, compression, meter, packer) };
  }
  const { packMeshopt } = await meshoptPacker();
  return { asset, compress: (subjects, packer) => packMeshopt(subjects, compression, meter, packer) };
}

/** Takes the data of the other accessors that are to be compressed out of a new draft. */
export async function planOtherAccessors(draft: Draft): Promise<AccessorPlan | undefined> {
  const compression = draft.asset.parts.encoding?.compression;
  if (compression?.method !== 'meshopt') return undefined;
  return (await meshoptAccessors()).planAccessors(draft, compression);
}

export function bodyStore(draft: Draft, body: Body, buffers: Buffers): ViewStore {
  const compression = draft.asset.parts.encoding?.compression;
  const isKhronos = compression?.method === 'meshopt' && compression.extension === 'KHR';
  const name = isKhronos ? 'KHR_meshopt_compression' : 'EXT_meshopt_compression';
  const store = ({ arrays, meshopt, byteStride, target }: PackedView): GltfBufferView => {
    const byteOffset = body.align();
    for (const array of arrays) body.append(array);
    const storedLength = body.length - byteOffset;
    if (meshopt === undefined) return { buffer: 0, byteOffset, byteLength: storedLength, byteStride, target };
    const byteLength = meshopt.count * meshopt.byteStride;
    const extensions = { [name]: { buffer: 0, byteOffset, byteLength: storedLength, ...meshopt } };
    const place = buffers.placeInFallback(name, byteLength);
    return { ...place, byteLength, byteStride, target, extensions };
  };
  return { add: (view) => draft.add('bufferViews', store(view)), recycle: (arrays) => body.recycle(arrays) };
}
