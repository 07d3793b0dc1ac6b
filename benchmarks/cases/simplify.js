// Whole commands, from a GLB to one with a tenth of the triangles.
import { execFileSync, spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { importMeshlode } from '../peers/meshlode.js';
import * as scenes from '../scenes/gltf.js';

async function meshlode(path, scratch) {
  const { open, save, steps } = await importMeshlode();
  const output = join(scratch, 'out.glb');
  return async () => {
    const asset = await open(path);
    await save(await steps.simplify(asset, { ratio: 0.1 }), output);
    await asset.close();
    return output;
  };
}

const GLTFPACK = '/usr/bin/gltfpack';

const gltfpack = async (path, scratch) => async () => {
  const output = join(scratch, 'out.glb');
  execFileSync(GLTFPACK, ['-i', path, '-o', output, '-si', '0.1', '-noq']);
  return output;
};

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
    skip: spawnSync(GLTFPACK).error && "it needs Debian's native gltfpack",
  },
  {
    name: 'simplify-single-mesh',
    title: 'the same, one mesh of 939 MB',
    scene: scenes.singleMesh,
    contenders: { meshlode },
    digest,
    targets: { delay: 50 },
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
