import { saveToBytes, steps } from '../../../lib/index.js';
import { STEPS } from '../../../lib/steps/table.js';

const OPTIONS = {
  normals: { replace: true, shading: 'flat' },
  prune: { attributes: true },
  simplify: { ratio: 0.25, error: 1 },
  textures: { size: 32, format: 'webp' },
  transform: { scale: 2 },
};

/** For `test.each`: a name, and a function that applies the step with options that give it work to do. */
export const EVERY_STEP = STEPS.map((step) => {
  const { name } = step.definition;
  return [name, (asset) => step(asset, OPTIONS[name])];
}).concat([['optimize with Draco', (asset) => steps.optimize(asset, { compress: 'draco' })]]);

/** The GLB after the step, and the codes of all warnings. */
export async function after(step, maker) {
  const codes = [];
  const onWarning = ({ code }) => codes.push(code);
  return { glb: await saveToBytes(await step(await maker.open({ onWarning })), { onWarning }), codes };
}
