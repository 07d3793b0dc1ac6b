// Rounds a scene's geometry within a distance, for `quantize` and `optimize`.
import type { Asset } from '../../../asset/asset.js';
import type { Operation } from '../../../asset/derivation.js';
import { deriveIn } from '../../../edit/derive.js';
import { Draft } from '../../../edit/draft.js';
import { settle } from '../../../edit/settle.js';
import { findUntouchable } from '../../../edit/untouchable.js';
import { DEFAULT_ERROR, powerOfTwoBelow, UV_ERROR } from '../../../precision/bounds.js';
import { mustStayExact } from '../../../precision/exact.js';
import { UvScales } from '../../../precision/uv-scales.js';
import { Carriers } from './carriers.js';
import { type Goal, planScene } from './plan.js';
import { type Rounding, roundGeometry } from './round.js';

export interface RoundingGoal extends Goal {
  /** Named nodes keep their transforms. */
  keepNames?: boolean;
  /** How far a UV may move, in repeats of its texture. By default it follows `error` down from 1/2048. */
  uvError?: number;
}

/** Rounds all geometry to what the storage keeps exactly. `size` is that of the scene. */
export async function roundWithin(
  pending: Asset,
  goal: RoundingGoal,
  signal: AbortSignal,
): Promise<{ asset: Asset; size: number }> {
  const asset = await settle(pending, signal);
  const draft = new Draft(asset, signal);
  const carriers = await Carriers.of(draft, goal.keepNames ?? false);
  const { meshes, uses, size } = await planScene(draft, goal, carriers);
  for (const [mesh, { origin, step }] of meshes.entries()) {
    if (origin) await carriers.carry(uses[mesh], { origin, step });
  }
  await carriers.finish();

  const { storage, uvError = UV_ERROR * Math.min(goal.error / DEFAULT_ERROR, 1) } = goal;
  const uvScales = new UvScales(asset.gltf, draft.schema);
  const operations = new Map<string, Operation>();
  const isUntouchable = await findUntouchable(asset.parts, asset.parts.context, signal);
  await deriveIn(draft, (primitive, ref) => {
    if (mustStayExact(primitive) || isUntouchable(ref)) return undefined;
    const { step, origin, weights, isFine } = meshes[ref.mesh];
    const uvSteps: Rounding['uvSteps'] = {};
    let key = `${step} ${origin} ${weights.total} ${isFine}`;
    for (const name in primitive.attributes) {
      if (!name.startsWith('TEXCOORD_')) continue;
      uvSteps[name] = powerOfTwoBelow((Math.SQRT2 * uvError) / uvScales.of(primitive, name));
      key += ` ${name} ${uvSteps[name]}`;
    }
    if (!operations.has(key))
      operations.set(key, roundingBy({ step, origin, weights, isFine, storage, uvSteps }));
    return operations.get(key);
  });
  return { asset: draft.toAsset(), size };
}

// A function of its own, so that the operation holds nothing of the plan.
function roundingBy(rounding: Rounding): Operation {
  return (geometry, signal) => roundGeometry(geometry, rounding, signal);
}
