// From a GLB to an optimised one, beside Debian's native gltfpack. Sizes at equal error are another file's.
import { statSync } from 'node:fs';
import { gltfpackWith, withoutGltfpack } from '../peers/gltfpack.js';
import { applying, importMeshlode } from '../peers/meshlode.js';
import * as scenes from '../scenes/gltf.js';

/** Like meshlode, it drops the UVs, which no material uses. */
const gltfpack = gltfpackWith('-cc');

async function digest(output) {
  const { triangles } = await (await importMeshlode()).inspect(output, { quick: true });
  return { triangles, bytes: statSync(output).size };
}

const alone = (name, title, scene, contender, targets) => ({
  name,
  title,
  scene,
  contenders: { meshlode: contender },
  digest,
  targets: { delay: 50, ...targets },
});

const racing = (name, title, scene, targets) => ({
  ...alone(name, title, scene, undefined, targets),
  contenders: { meshlode: applying('optimize'), gltfpack },
  skip: withoutGltfpack,
});

const COUNTS = [
  ['5k', '5,000', scenes.fewSmallMeshes],
  ['50k', '50,000', scenes.smallMeshes],
  ['500k', '500,000', scenes.moreSmallMeshes],
];

export default [
  racing('optimize-meshes', 'optimize, 32 meshes of 4.2 M triangles', scenes.someMeshes, { ratio: 3 }),
  racing('optimize-one-mesh', 'the same, one mesh of 2 M triangles', scenes.oneMesh, { ratio: 2 }),
  racing('optimize-small-meshes', 'the same, 50,000 meshes of 32 kinds', scenes.smallMeshes, {
    ratio: 0.33,
    rss: 500,
  }),
  racing('optimize-distinct-meshes', 'the same, 50,000 meshes that all differ', scenes.distinctSmallMeshes, {
    ratio: 0.33,
    rss: 500,
  }),
  alone('optimize-3gb', 'optimize, 3 GB', scenes.threeGigabytes, applying('optimize'), { rss: 500 }),
  alone(
    'settle-3gb',
    'weld, deduplicate and prune, 3 GB',
    scenes.threeGigabytes,
    applying('weld', 'deduplicate', 'prune'),
    { rss: 400 },
  ),
  ...COUNTS.flatMap(([name, count, scene]) => [
    alone(`optimize-${name}`, `optimize, ${count} meshes`, scene, applying('optimize')),
    alone(`rewrite-${name}`, `weld and meshopt, ${count} meshes`, scene, applying('weld', 'meshopt')),
  ]),
];
