// From a path to a tileset on disk. One run of the large ones takes minutes: use --runs 1.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { gltfpackWith, withoutGltfpack } from '../peers/gltfpack.js';
import { importMeshlode } from '../peers/meshlode.js';
import * as scenes from '../scenes/gltf.js';
import { scan } from '../scenes/scan.js';

async function meshlode(path, scratch) {
  const { tile } = await importMeshlode();
  return async () => {
    const { tiles, triangles, bytes } = await tile(path, join(scratch, 'tiles'));
    return { tiles, triangles, bytes };
  };
}

/** It makes one level of detail in one file, and holds the whole scene. */
async function gltfpack(path, scratch) {
  const pack = await gltfpackWith('-cc', '-si', '0.25')(path, scratch);
  return async () => ({ bytes: statSync(await pack()).size });
}

/** The target is a million triangles a second. */
const tiling = (name, title, scene, triangles) => ({
  name,
  title,
  scene,
  contenders: { meshlode },
  targets: { ms: triangles && Math.round(triangles / 1000), rss: 1000, delay: 50 },
});

const PER_MESH = 2 * 511 ** 2;

export default [
  {
    ...tiling('tile-500mb', 'tile, 469 MB', scenes.packed, 32 * PER_MESH),
    contenders: { meshlode, ...(!withoutGltfpack && { gltfpack }) },
    references: ['gltfpack'],
    digest: ({ bytes }) => ({ bytes }),
  },
  tiling('tile-5gb', 'tile, 5 GB: 10.7 times as much', scenes.fiveGigabytes, 342 * PER_MESH),
  tiling('tile-single-mesh', 'tile, one mesh of 939 MB', scenes.singleMesh, 2 * 4095 ** 2),
  tiling('tile-small-meshes', 'tile, 50,000 meshes', scenes.smallMeshes),
  tiling('tile-scan', 'tile, an OBJ of 2 M triangles with four 8192² atlases', scan),
];
