import { readArrayBuffer } from './three.js';
import { mapValues, toPackedFloats } from './unpack.js';

function floatsOf({ value, count, components, size = components, normalized }) {
  return toPackedFloats(value, { count: count ?? value.length / size, size, normalized });
}

export const loader = () => async (path) => {
  const { parse } = await import('@loaders.gl/core');
  const { GLTFLoader, postProcessGLTF } = await import('@loaders.gl/gltf');
  const { default: draco3d } = await import('draco3d');
  // Without a decoder passed in it would download one, and a benchmark must not touch the network.
  globalThis.fetch = () => Promise.reject(new Error('the benchmark is offline'));
  const options = { core: { worker: false }, modules: { draco3d }, gltf: { loadImages: false } };
  return async () => {
    const { meshes } = postProcessGLTF(await parse(readArrayBuffer(path), GLTFLoader, options));
    return meshes
      .flatMap(({ primitives }) => primitives)
      .map(({ attributes, indices }) => ({
        attributes: mapValues(attributes, floatsOf),
        indices: indices?.value,
      }));
  };
};
