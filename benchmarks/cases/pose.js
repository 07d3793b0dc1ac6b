// From a path to the positions of a skinned mesh at one moment of its animation.
import { digestPrimitives } from '../digest.js';
import { collectArrays, importMeshlode } from '../peers/meshlode.js';
import { createGltfLoader, readArrayBuffer } from '../peers/three.js';
import { GltfFile } from '../scenes/gltf-file.js';
import { heightField } from '../scenes/height-field.js';

const SIDE = 1000;
const JOINTS = 64;
const SPACING = 2 / JOINTS;
const TIME = 0.37;

/** Each vertex follows the four joints nearest to it, of a chain that runs along x. */
function bind(positions) {
  const count = positions.length / 3;
  const [joints, weights] = [new Uint8Array(4 * count), new Float32Array(4 * count)];
  for (let vertex = 0; vertex < count; vertex++) {
    const along = ((positions[3 * vertex] + 1) / 2) * (JOINTS - 4);
    const [first, t] = [Math.floor(along), along % 1];
    joints.set([first, first + 1, first + 2, first + 3], 4 * vertex);
    weights.set([(1 - t) / 4, (2 - t) / 4, (1 + t) / 4, t / 4], 4 * vertex);
  }
  return { joints, weights };
}

function makeSkinned(path) {
  const file = new GltfFile(path);
  const { json } = file;
  const add = (array, size, properties) =>
    file.accessor(array, size, array.length / size, { bufferView: file.view(array), ...properties });
  const { count, attributes, indices } = heightField(SIDE);
  const { joints, weights } = bind(attributes.POSITION);
  const primitive = file.primitive({ count, attributes: { POSITION: attributes.POSITION }, indices });
  Object.assign(primitive.attributes, { JOINTS_0: add(joints, 4), WEIGHTS_0: add(weights, 4) });
  file.mesh(primitive);
  json.nodes[0].skin = 0;

  const chain = Array.from({ length: JOINTS }, (_, joint) => joint + 1);
  const input = add(Float32Array.of(0, 1), 1, { min: [0], max: [1] });
  const animation = { channels: [], samplers: [] };
  const inverseBinds = new Float32Array(16 * JOINTS);
  for (const [joint, node] of chain.entries()) {
    json.nodes.push({
      translation: [joint === 0 ? -1 : SPACING, 0, 0],
      children: node < JOINTS ? [node + 1] : undefined,
    });
    inverseBinds.set([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 1 - joint * SPACING, 0, 0, 1], 16 * joint);
    const angle = 0.1 * Math.sin(joint / 5);
    animation.samplers.push({
      input,
      output: add(Float32Array.of(0, 0, 0, 1, 0, 0, Math.sin(angle), Math.cos(angle)), 4),
    });
    animation.channels.push({ sampler: joint, target: { node, path: 'rotation' } });
  }
  json.scenes[0].nodes.push(chain[0]);
  json.skins = [{ joints: chain, inverseBindMatrices: add(inverseBinds, 16, { type: 'MAT4' }) }];
  json.animations = [animation];
  file.finish();
}

/** Like the next, it gives a function that opens the file and resolves to one that poses it at given times. */
async function meshlodeOpener() {
  const { freezePose, open } = await importMeshlode();
  return async (path) => {
    const asset = await open(path);
    return async (times) => {
      const poseAt = (time) => freezePose(asset, { animation: 0, time });
      for (const time of times.slice(0, -1)) {
        for await (const primitive of (await poseAt(time)).primitives()) primitive.release();
      }
      return collectArrays(await poseAt(times.at(-1)));
    };
  };
}

async function threeOpener() {
  const loader = await createGltfLoader();
  const { AnimationMixer, Vector3 } = await import('three');
  return async (path) => {
    const { scene, animations } = await loader.parseAsync(readArrayBuffer(path), '');
    const mixer = new AnimationMixer(scene);
    mixer.clipAction(animations[0]).play();
    const mesh = scene.getObjectByProperty('isSkinnedMesh', true);
    const { count } = mesh.geometry.attributes.position;
    const positions = new Float32Array(3 * count);
    const vertex = new Vector3();
    return async (times) => {
      for (const time of times) {
        mixer.setTime(time);
        scene.updateMatrixWorld(true);
        for (let i = 0; i < count; i++) mesh.getVertexPosition(i, vertex).toArray(positions, 3 * i);
      }
      return [{ attributes: { POSITION: positions }, indices: mesh.geometry.index.array }];
    };
  };
}

/** three.js holds its arrays from the start; meshlode reads them again for every frame. */
const tenFrames = (opener) => async (path) => {
  const pose = await (await opener())(path);
  return () => pose(Array.from({ length: 10 }, (_, frame) => (TIME * (frame + 1)) / 10));
};

const fromPath = (opener) => async (path) => {
  const open = await opener();
  return async () => (await open(path))([TIME]);
};

const posing = (name, title, contender, targets) => ({
  name,
  title,
  scene: { name: 'skinned.glb', make: makeSkinned },
  contenders: { meshlode: contender(meshlodeOpener), 'three.js': contender(threeOpener) },
  digest: digestPrimitives,
  targets: { delay: 50, ...targets },
});

export default [
  posing('pose', '1 M vertices skinned to 64 joints, ten frames of an open file', tenFrames, { ratio: 10 }),
  posing('pose-once', 'the same for one frame, from the path', fromPath, { ratio: 10, rss: 'output' }),
];
