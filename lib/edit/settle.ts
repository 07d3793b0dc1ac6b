// Does the work that is pending on an asset, so that a step can go by what the document says.

import type { Asset } from '../asset/asset.js';
import { Decoding } from '../asset/decoding.js';
import { derivationOf, hasDerived, isDerived } from '../asset/derivation.js';
import { countPositionUsers, eachPrimitive } from '../asset/parts.js';
import { Spool } from '../io/spool.js';
import { lazy } from '../lazy.js';
import { MiB } from '../limits.js';
import { alignToWord } from '../native/accessors.js';
import { bytesOf, release } from '../native/memory.js';
import { onAbort } from '../tasks.js';
import { Draft } from './draft.js';
import { joinSmall, type PackedView } from './packed.js';
import type { ViewStore } from './rewrite.js';
import { selectAll } from './unused.js';

const rewriter = lazy(() => Promise.all([import('./rewrite-plan.js'), import('./rewrite.js')]));

const IN_MEMORY_BYTES = 16 * MiB;
/** Larger arrays are stored as they are; smaller ones are joined first. */
const JOINED_BYTES = MiB;

/** The result lies in memory, or in a temporary file if it is large, until the asset is closed or garbage. */
export async function settle(asset: Asset, signal: AbortSignal): Promise<Asset> {
  if (!hasDerived(asset.gltf)) return asset;
  const [{ plannedBytes, planRewriting }, { rewrite }] = await rewriter();
  const { context, lifetime } = asset.parts;
  const draft = new Draft(asset, signal);
  const spool = new Spool(context.file, IN_MEMORY_BYTES);
  try {
    const plan = await planRewriting(draft, isDerived, context);
    // Each use of the same bytes may become a copy.
    await new Decoding(asset.parts, signal).checkProportion(plannedBytes(plan));
    await rewrite(draft, plan, { store: new SpoolStore(draft, spool), context, keepsUnchanged: true });
    await draft.dropUnused(selectAll(draft.gltf, ['accessors', 'bufferViews']));
    closeWith(lifetime.signal, new WeakRef(spool));
    const { encoding } = draft.parts;
    const decompressed = encoding?.decompressed || plan.some(({ wasCompressed }) => wasCompressed);
    return draft.toAsset({ encoding: { ...encoding, decompressed } });
  } catch (error) {
    await spool.close();
    throw error;
  }
}

/** For a pass over the stored positions and faces alone. It settles only if they would come out otherwise. */
export async function settleShapes(asset: Asset, signal: AbortSignal): Promise<Asset> {
  const users = await countPositionUsers(asset.gltf, signal);
  let isKept = true;
  await eachPrimitive(asset.gltf, signal, (primitive) => {
    const work = derivationOf(primitive);
    // Of shared vertices, each primitive keeps only those that it draws.
    const isOwn = !work?.origin && users[primitive.attributes.POSITION] === 1;
    if (work) isKept &&= isOwn && work.operations.every(({ keepsShape }) => keepsShape);
  });
  return isKept ? asset : settle(asset, signal);
}

/** For a step that goes by the document, and changes only that. */
export async function editSettled(
  asset: Asset,
  signal: AbortSignal,
  change: (draft: Draft) => Promise<void>,
): Promise<Asset> {
  const draft = new Draft(await settle(asset, signal), signal);
  await change(draft);
  return draft.toAsset();
}

// A function of its own, so that the listener holds nothing else.
function closeWith(closed: AbortSignal, spool: WeakRef<Spool>): void {
  onAbort(closed, () => void spool.deref()?.close());
}

class SpoolStore implements ViewStore {
  #length = 0;
  readonly #pending: ArrayBufferView[] = [];

  constructor(
    private readonly draft: Draft,
    private readonly spool: Spool,
  ) {}

  add({ arrays, byteStride, target }: PackedView): number {
    const byteOffset = this.#length;
    for (const array of arrays) {
      this.#pending.push(array);
      this.#length += alignToWord(array.byteLength);
    }
    return this.draft.addView(this.spool, {
      byteOffset,
      byteLength: this.#length - byteOffset,
      byteStride,
      target,
    });
  }

  async recycle(arrays: ArrayBufferView[]): Promise<void> {
    for (const array of joinSmall(this.#pending.splice(0), JOINED_BYTES)) {
      await this.spool.append(bytesOf(array));
      if (array.byteLength % 4 > 0) await this.spool.append(new Uint8Array(4 - (array.byteLength % 4)));
      arrays.push(array);
    }
    arrays.forEach(release);
  }
}
