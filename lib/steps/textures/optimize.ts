// The images' part in `optimize`. It recodes at once, as the document depends on what comes out.
import type { Asset } from '../../asset/asset.js';
import { imageSource } from '../../asset/images.js';
import { findBasisu } from '../../asset/ktx2/index.js';
import type { AssetParts } from '../../asset/parts.js';
import { Draft } from '../../edit/draft.js';
import { locate } from '../../errors.js';
import { KiB } from '../../limits.js';
import { abortable, LinkedAbort, pause, shouldPause } from '../../tasks.js';
import type { Pixels } from './decode.js';
import { encodePixels } from './encode.js';
import type { ImageFormat } from './options.js';
import { imprecisionWarner, type Plan, planAs, planImage, warnKept } from './plan.js';
import { type Recoded, replaceImages } from './replace.js';
import { findRoles, isData } from './roles.js';
import { foldSolidImages, solidColorOf, swatchOf } from './solid.js';
import { Workshop } from './workshop.js';

export interface OptimizeTexturesOptions {
  format: 'webp' | 'avif' | 'ktx2' | 'keep';
  /** The longest side, in pixels. */
  size: number;
  /** A named material keeps its textures, for a program to replace. */
  keepNames: boolean;
}

/** Of WebP. It takes a sixth fewer bytes than the default of `textures`. */
const COLOR_QUALITY = 80;

interface Outcome {
  /** Undefined if the original stays. */
  recoded?: Recoded;
  /** If the image is of one colour. */
  color?: number[];
}

/** May take slots out of materials, and so leave UVs unused and materials equal. */
export async function optimizeTextures(
  asset: Asset,
  { format: choice, size, keepNames }: OptimizeTexturesOptions,
  signal: AbortSignal,
): Promise<Asset> {
  const { parts } = asset;
  const format = choice === 'keep' ? undefined : choice;
  if (format === 'ktx2') await findBasisu('writing KTX2');
  if (!parts.gltf.images?.length) return asset;

  const draft = new Draft(asset, signal);
  const stop = new LinkedAbort(signal);
  const workshop: Workshop<Outcome> = new Workshop(parts, format, stop.signal, async (plan, pixels) => {
    const color = solidColorOf(pixels, plan.role);
    const best = color ? await swatchOf(color, plan) : await smallest(parts, plan, pixels, stop.signal);
    return { color, recoded: best && { format: best.format, source: await workshop.keep(best.bytes) } };
  });
  const jobs: Promise<Outcome | undefined>[] = [];
  try {
    for (const [index, role] of (await findRoles(draft)).entries()) {
      if (shouldPause()) await pause(signal);
      const wished = await planImage(parts, index, role, { format, size, isInsistent: false }, signal);
      if (wished === undefined) continue;
      const storedBytes = await imageSource(parts, index).size(signal);
      const plan = staysJpeg(wished, storedBytes) ? planAs(wished, 'jpeg', size) : wished;
      if (!isChanged(plan) && !mayBeSolid(plan, storedBytes)) continue;
      jobs[index] = workshop.run(plan).catch((error: unknown) => keepBroken(parts, index, error));
      // Its failure is met below.
      jobs[index].catch(() => {});
    }
    const outcomes = await abortable(Promise.all(jobs), signal);
    const recoded = new Map<number, Recoded>();
    for (const [index, outcome] of outcomes.entries())
      if (outcome?.recoded) recoded.set(index, outcome.recoded);
    const unused = await foldSolidImages(draft, (image) => outcomes[image]?.color, keepNames);
    await replaceImages(draft, recoded, unused);
    return draft.toAsset();
  } finally {
    stop.abort();
    stop.unlink();
  }
}

const isChanged = ({ format, own, isResized }: Plan): boolean => format !== own || isResized;

/** One colour takes few bytes in any format, so that most images need not be decoded to rule it out. */
function mayBeSolid({ stored }: Plan, storedBytes: number): boolean {
  return storedBytes <= 32 * KiB + (stored.width * stored.height) / 16;
}

/** As data, a WebP spends more on the noise of a JPEG than the JPEG does, unless that has over 4 bits a pixel. */
function staysJpeg({ own, format, role, stored }: Plan, storedBytes: number): boolean {
  return (
    own === 'jpeg' && format === 'webp' && isData(role) && storedBytes <= (stored.width * stored.height) / 2
  );
}

function keepBroken(parts: AssetParts, index: number, error: unknown): undefined {
  const { code, reason } = locate(error);
  if (code !== 'INVALID_IMAGE') throw error;
  return warnKept(parts, index, `the image is not recoded: ${reason}`);
}

/** Undefined if that is the original. */
async function smallest(
  parts: AssetParts,
  plan: Plan,
  pixels: Pixels,
  signal: AbortSignal,
): Promise<{ format: ImageFormat; bytes: Uint8Array } | undefined> {
  const { index, role, stored, own, format, isResized } = plan;
  const storedBytes = await imageSource(parts, index).size(signal);
  // Naming the extension of another format would cost more than a palette can save.
  const isSlight = role.has('blocky') && storedBytes <= KiB && own !== undefined && !isResized;
  if (isSlight || !isChanged(plan)) return undefined;
  const isFlat = own === 'png' && storedBytes <= 2 * KiB + (stored.width * stored.height) / 32;
  const warn = imprecisionWarner(parts, index);
  const quality = format === 'webp' && !isData(role) ? COLOR_QUALITY : undefined;
  const bytes = await encodePixels(pixels, { format, role, quality, isFlat, warn }, signal);
  // KTX2 is chosen for what it saves on the GPU.
  if (bytes.length < storedBytes || format === 'ktx2' || own === undefined || own === format)
    return { format, bytes };
  if (!isResized) return undefined;
  const asBefore = await encodePixels(pixels, { format: own, role, warn }, signal);
  return asBefore.length < bytes.length ? { format: own, bytes: asBefore } : { format, bytes };
}
