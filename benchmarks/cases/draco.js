// From a GLB to one that Draco compresses, with equal bits: 14 for positions, 10 for normals and 12 for UVs.
import { join } from 'node:path';
import { createIo, digestWritten } from '../peers/gltf-transform.js';
import { applying } from '../peers/meshlode.js';
import * as scenes from '../scenes/gltf.js';

/** At its default level, 5. Its `draco` command also welds first, which these scenes do not need. */
async function gltfTransform(path, scratch) {
  const { KHRDracoMeshCompression } = await import('@gltf-transform/extensions');
  const io = await createIo({ encoders: true });
  const output = join(scratch, 'out.glb');
  return async () => {
    const document = await io.read(path);
    document.createExtension(KHRDracoMeshCompression).setRequired(true);
    await io.write(output, document);
    return output;
  };
}

const compressing = (name, title, scene, ratio) => ({
  name,
  title,
  scene,
  contenders: { meshlode: applying('draco'), 'glTF-Transform': gltfTransform },
  digest: digestWritten,
  targets: { ratio, size: 1.02, delay: 50 },
});

export default [
  compressing('write-draco', 'convert --draco, 32 meshes of 4.2 M triangles', scenes.someMeshes, 6),
  compressing('write-draco-one-mesh', 'the same, one mesh of 2 M triangles', scenes.oneMesh, 5),
];
