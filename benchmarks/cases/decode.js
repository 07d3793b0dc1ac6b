// From a path to all geometry held in tightly packed float32 arrays.
import { digestPrimitives } from '../digest.js';
import * as draco3d from '../peers/draco3d.js';
import * as gltfTransform from '../peers/gltf-transform.js';
import * as loadersGl from '../peers/loaders-gl.js';
import * as meshlode from '../peers/meshlode.js';
import * as three from '../peers/three.js';
import * as scenes from '../scenes/gltf.js';

const LARGE_OUTPUT_BYTES = 32 * (512 ** 2 * 32 + 511 ** 2 * 24);
const SPARSE_OUTPUT_BYTES = LARGE_OUTPUT_BYTES / 4 + 8 * 8 * 512 ** 2 * 12;

const twoPeers = (options) => ({
  meshlode: meshlode.loader(options),
  'glTF-Transform': gltfTransform.loader(options),
  'three.js': three.loader(options),
});
const allPeers = { ...twoPeers(), 'loaders.gl': loadersGl.loader() };
// The floor leaves warm huge pages behind even after the pause, so it must not run just before meshlode.
const withFloor = ({ meshlode: ours, 'glTF-Transform': first, ...rest }, outputBytes) => ({
  meshlode: ours,
  'glTF-Transform': first,
  floor: meshlode.floor(outputBytes),
  ...rest,
});
const large = withFloor(allPeers, LARGE_OUTPUT_BYTES);
const oneThread = { meshlode: meshlode.loader({ threads: 1 }), draco3d: draco3d.loader() };

const decode = (name, title, scene, contenders, targets) => ({
  name,
  title,
  scene,
  contenders,
  digest: digestPrimitives,
  targets: { rss: 'output', delay: 50, ...targets },
});

export default [
  decode('packed', '32 meshes, 8.4 M vertices, 469 MB', scenes.packed, large, { ratio: 6, floor: 1.3 }),
  decode('interleaved', 'the same, interleaved', scenes.interleaved, large, { ratio: 6, floor: 1.3 }),
  decode('quantized', 'the same, quantised, read as float32', scenes.quantized, large, {
    ratio: 6,
    floor: 1.3,
  }),
  decode('meshopt', 'the same, quantised and compressed with meshopt', scenes.meshopt, allPeers, {
    ratio: 4,
  }),
  // loaders.gl neither applies sparse data nor welds.
  decode(
    'sparse',
    '8 meshes with 8 sparse morph targets each',
    scenes.sparse,
    withFloor(twoPeers(), SPARSE_OUTPUT_BYTES),
    { ratio: 5 },
  ),
  decode('weld', '12.5 M loose vertices welded to 2.1 M', scenes.loose, twoPeers({ weld: true }), {
    ratio: 10,
  }),
  decode('small-meshes', '50,000 meshes, 200,000 accessors', scenes.smallMeshes, allPeers, {
    ratio: 4,
    rss: undefined,
  }),
  decode('draco', 'Draco, 32 meshes, 4.2 M triangles', scenes.draco, allPeers, { ratio: 6 }),
  decode('draco-one-thread', 'the same on one thread', scenes.draco, oneThread, { ratio: 2 }),
  decode('draco-single', 'Draco, one mesh of 2.1 M triangles, one thread', scenes.dracoSingle, oneThread, {
    ratio: 2,
    rss: undefined,
  }),
  decode('draco-small', 'Draco, 500 meshes of 2,048 triangles, one thread', scenes.dracoSmall, oneThread, {
    ratio: 2,
  }),
];
