import { join } from 'node:path';
import { mapValues } from './unpack.js';

/** The library, with its addon loaded, as the peers have their WebAssembly. */
export async function importMeshlode(settings = {}) {
  const meshlode = await import('meshlode');
  meshlode.configure(settings);
  return meshlode;
}

/** A contender from a function of the library and the scene's path. */
export const meshlodeAlone = (work) => async (path) => {
  const meshlode = await importMeshlode();
  return () => work(meshlode, path);
};

/** A contender that opens the scene, applies steps, and returns the GLB that it saved. A step is a name, or a name and options. */
export const applying =
  (...chain) =>
  async (path, scratch) => {
    const { open, save, steps } = await importMeshlode();
    const output = join(scratch, 'out.glb');
    return async () => {
      const asset = await open(path);
      let result = asset;
      for (const [name, options] of chain.map((step) => [step].flat()))
        result = await steps[name](result, options);
      await save(result, output);
      await asset.close();
      return output;
    };
  };

const arraysOf = (accessors) => mapValues(accessors, ({ array }) => array);

export async function collectArrays(asset, options) {
  const primitives = [];
  for await (const { attributes, indices, targets } of asset.primitives({ as: 'float32', ...options })) {
    primitives.push({
      attributes: arraysOf(attributes),
      indices: indices?.array,
      targets: targets.map(arraysOf),
    });
  }
  await asset.close();
  return primitives;
}

export const readAll = async ({ open }, path, options) => collectArrays(await open(path), options);

export const loader =
  ({ threads, ...options } = {}) =>
  async (path) => {
    const meshlode = await importMeshlode({ threads });
    return () => readAll(meshlode, path, options);
  };

/** What no loader can beat: the same pool reading as many bytes as the output has into new memory, decoding nothing. */
export const floor = (outputBytes) => async (path) => {
  await importMeshlode();
  const { readInput } = await import('../../dist/native/input.js');
  const { openSync, fstatSync } = await import('node:fs');
  const partBytes = 16 * 2 ** 20;
  return () => {
    const fd = openSync(path);
    const parts = Math.floor(fstatSync(fd).size / partBytes);
    const reads = [];
    for (let done = 0; done < outputBytes; done += partBytes) {
      reads.push(
        readInput({
          fd,
          offset: (reads.length % parts) * partBytes,
          length: Math.min(partBytes, outputBytes - done),
        }),
      );
    }
    return Promise.all(reads);
  };
};
