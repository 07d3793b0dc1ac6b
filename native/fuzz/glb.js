// The GLB container and the document are read by TypeScript, so this target is for Jazzer.js, which gives libFuzzer
// the coverage of JavaScript. It goes on through the addon, to the figures, a pose and a new file.
import { inspect, load, MeshlodeError, open, saveToBytes } from '../../dist/index.js';

const limits = {
  maxDecodedBytes: 2 ** 22,
  maxElements: 2 ** 17,
  maxInstances: 1000,
  maxSceneElements: 2 ** 20,
};

function allowRefusal(error) {
  if (!(error instanceof MeshlodeError) || /INTERNAL|INVALID_ARGUMENT|PLUGIN/.test(error.code)) throw error;
}

export async function fuzz(bytes) {
  const asset = await open(bytes, { limits }).catch(allowRefusal);
  if (asset === undefined) return;
  const pose = asset.gltf.animations?.length ? { animation: 0, time: 0.5 } : {};
  await inspect(bytes, { limits }).catch(allowRefusal);
  await load(bytes, { limits, ...pose }).catch(allowRefusal);
  await saveToBytes(asset, { format: 'glb' }).catch(allowRefusal);
  await asset.close();
}
