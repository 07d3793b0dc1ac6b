import * as steps from './index.js';
import type { Step, StepOptions } from './step.js';

/** In the order in which the command applies them. */
export const STEPS: readonly Step<StepOptions>[] = [
  steps.portable,
  steps.dequantize,
  steps.weld,
  steps.clean,
  steps.simplify,
  steps.normals,
  steps.tangents,
  steps.transform,
  steps.deduplicate,
  steps.resample,
  steps.prune,
  steps.textures,
  steps.palette,
  steps.join,
  steps.instance,
  steps.flatten,
  steps.quantize,
  steps.draco,
  steps.meshopt,
  steps.optimize,
] as Step<StepOptions>[];

/** A step, and the options to run it with. */
export interface StepCall {
  step: Step<StepOptions>;
  options: StepOptions;
}
