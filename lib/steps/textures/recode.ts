// The work of the step `textures`: it reads the headers now, and recodes each image when it is first read.

import type { Asset } from '../../asset/asset.js';
import { imageSource, openDecoder } from '../../asset/images.js';
import { findBasisu } from '../../asset/ktx2/index.js';
import type { AssetParts } from '../../asset/parts.js';
import { Draft } from '../../edit/draft.js';
import { locate } from '../../errors.js';
import type { ByteSource } from '../../io/byte-source.js';
import { lazySource } from '../../io/byte-source.js';
import { abortable, pause, shouldPause } from '../../tasks.js';
import { encodePixels } from './encode.js';
import type { TexturesOptions } from './options.js';
import { imprecisionWarner, type Plan, planAs, planImage } from './plan.js';
import { type Recoded, replaceImages } from './replace.js';
import { findRoles, readsAlpha } from './roles.js';
import { Workshop } from './workshop.js';

export async function recodeImages(
  asset: Asset,
  options: TexturesOptions,
  signal: AbortSignal,
): Promise<Asset> {
  const { parts } = asset;
  const { format, quality } = options;
  if (format === 'ktx2') await findBasisu('writing KTX2');
  // Other readers may come to share the work, so only closing the asset stops it.
  const stop = parts.lifetime.signal;
  const workshop: Workshop<ByteSource> = new Workshop(parts, format, stop, async (plan, pixels) => {
    const warn = imprecisionWarner(parts, plan.index);
    const bytes = await encodePixels(pixels, { format: plan.format, role: plan.role, quality, warn }, stop);
    const original = imageSource(parts, plan.index);
    const isNoGain =
      plan.format === plan.own && !plan.isResized && bytes.length >= (await original.size(stop));
    return isNoGain ? original : workshop.keep(bytes);
  });

  const draft = new Draft(asset, signal);
  const recoded = new Map<number, Recoded>();
  for (const [index, role] of (await findRoles(draft)).entries()) {
    if (shouldPause()) await pause(signal);
    const wished = await planImage(parts, index, role, { ...options, isInsistent: true }, signal);
    if (wished === undefined) continue;
    const plan = await keepingAlpha(parts, wished, options, signal);
    if (plan.format !== plan.own || plan.isResized || (quality !== undefined && plan.format !== 'png'))
      recoded.set(index, {
        format: plan.format,
        source: lazySource(parts.context.file, () => workshop.run(plan)),
      });
  }
  await replaceImages(draft, recoded);
  return draft.toAsset();
}

async function keepingAlpha(
  parts: AssetParts,
  plan: Plan,
  { size }: TexturesOptions,
  signal: AbortSignal,
): Promise<Plan> {
  if (plan.format !== 'jpeg' || plan.own === 'jpeg' || !readsAlpha(plan.role)) return plan;
  const place = { pointer: `/images/${plan.index}` };
  try {
    const decoder = await openDecoder(parts, imageSource(parts, plan.index), signal);
    if (!(await abortable(decoder.metadata(), signal)).hasAlpha) return plan;
  } catch (error) {
    throw locate(error, place, 'INVALID_IMAGE');
  }
  const format = plan.own ?? 'png';
  parts.context.warn('ALPHA_KEPT', `JPEG has no alpha channel, so the image is stored as ${format}`, place);
  return planAs(plan, format, size);
}
