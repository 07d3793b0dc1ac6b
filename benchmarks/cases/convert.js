// From a path to a written GLB.
import { join } from 'node:path';
import { digestInspection } from '../digest.js';
import { createIo, createWelder } from '../peers/gltf-transform.js';
import { importMeshlode } from '../peers/meshlode.js';
import * as scenes from '../scenes/gltf.js';

const withMeshlode = (weld) => async (path, scratch) => {
  const { open, save, steps } = await importMeshlode();
  const target = join(scratch, 'out.glb');
  return async () => {
    const asset = await open(path);
    await save(weld ? await steps.weld(asset) : asset, target);
    await asset.close();
    return target;
  };
};

const withGltfTransform = (weld) => async (path, scratch) => {
  const io = await createIo();
  const weldAll = await createWelder();
  const target = join(scratch, 'out.glb');
  return async () => {
    const document = await io.read(path);
    if (weld) await weldAll(document);
    await io.write(target, document);
    return target;
  };
};

const digest = async (path) => digestInspection(await (await importMeshlode()).inspect(path));

const convert = (name, title, scene, { weld = false, ...targets }) => ({
  name,
  title,
  scene,
  contenders: {
    meshlode: withMeshlode(weld),
    ...(targets.ratio && { 'glTF-Transform': withGltfTransform(weld) }),
  },
  digest,
  targets: { delay: 50, ...targets },
});

export default [
  convert('convert-glb', 'GLB to GLB, 469 MB', scenes.packed, { ratio: 4, rss: 400 }),
  convert('convert-weld', 'the same with weld', scenes.packed, { weld: true, ratio: 4, rss: 400 }),
  convert('convert-3gb', 'GLB to GLB with weld, 3 GB', scenes.threeGigabytes, { weld: true, rss: 400 }),
  convert('convert-small-meshes', 'GLB to GLB, 50,000 meshes', scenes.smallMeshes, { ratio: 4 }),
  convert('convert-more-small-meshes', 'with weld, 500,000 meshes', scenes.moreSmallMeshes, { weld: true }),
];
