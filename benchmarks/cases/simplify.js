// Whole commands, from a GLB to one with a tenth of the triangles.
import { statSync } from 'node:fs';
import { gltfpackWith, withoutGltfpack } from '../peers/gltfpack.js';
import { applying, importMeshlode } from '../peers/meshlode.js';
import * as scenes from '../scenes/gltf.js';

const meshlode = applying(['simplify', { ratio: 0.1 }]);
const gltfpack = gltfpackWith('-si', '0.1', '-noq');

async function digest(output) {
  const { triangles } = await (await importMeshlode()).inspect(output);
  return { 'ten thousand triangles': Math.round(triangles / 10_000), bytes: statSync(output).size };
}

export default [
  {
    name: 'simplify-one-mesh',
    title: 'simplify to a tenth, one mesh of 2 M triangles',
    scene: scenes.oneMesh,
    contenders: { meshlode, gltfpack },
    digest,
    targets: { ratio: 1, delay: 50 },
    skip: withoutGltfpack,
  },
  {
    name: 'simplify-single-mesh',
    title: 'the same, one mesh of 939 MB',
    scene: scenes.singleMesh,
    contenders: { meshlode },
    digest,
    targets: { delay: 50, rss: 600 },
  },
  {
    name: 'simplify-small-meshes',
    title: 'the same, 50,000 meshes',
    scene: scenes.smallMeshes,
    contenders: { meshlode },
    digest,
    targets: { delay: 50 },
  },
];
