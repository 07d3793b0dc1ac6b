// A folder of good and bad files in every format, as strangers would upload them.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { heightField } from './height-field.js';

async function variantsOf(meshlode, side) {
  const { Mesh, open, saveToBytes, steps } = meshlode;
  const { attributes, indices } = heightField(side);
  const mesh = await Mesh.from({ positions: attributes.POSITION, normals: attributes.NORMAL, indices });
  const glb = await saveToBytes(mesh, { format: 'glb' });
  const compressed = async (step) => saveToBytes(await step(await open(glb)), { format: 'glb' });
  return {
    'plain.glb': glb,
    'draco.glb': await compressed(steps.draco),
    'meshopt.glb': await compressed(steps.meshopt),
    'embedded.gltf': await saveToBytes(mesh, { format: 'gltf' }),
    'text.obj': await saveToBytes(mesh, { format: 'obj' }),
    'binary.stl': await saveToBytes(mesh, { format: 'stl' }),
    'binary.ply': await saveToBytes(mesh, { format: 'ply' }),
  };
}

/** Each file whole, cut off, and with damage in its second half. */
export async function writeMixedUploads(meshlode, folder) {
  mkdirSync(folder, { recursive: true });
  for (const side of [4, 30, 90]) {
    for (const [name, bytes] of Object.entries(await variantsOf(meshlode, side))) {
      const middle = Math.floor(bytes.length * 0.6);
      writeFileSync(join(folder, `whole-${side}-${name}`), bytes);
      writeFileSync(join(folder, `cut-${side}-${name}`), bytes.subarray(0, middle));
      writeFileSync(
        join(folder, `damaged-${side}-${name}`),
        Buffer.from(bytes).fill(0xff, middle, middle + 40),
      );
    }
  }
}

/**
 * Works through `total` files of the list, 32 at a time, with each of the main calls in turn. Counts the
 * results and the refusals; anything but a coded refusal of a bad file is thrown.
 */
export async function soak({ inspect, load, open, saveToBytes, MeshlodeError }, paths, total) {
  const convert = async (path) => {
    const asset = await open(path);
    return saveToBytes(asset, { format: 'glb' }).finally(() => asset.close());
  };
  const calls = [
    inspect,
    (path) => load(path, { weld: true }),
    convert,
    (path) => inspect(path, { signal: AbortSignal.timeout(1) }),
  ];
  const tally = { loaded: 0, refused: 0 };
  let next = 0;
  const work = async () => {
    for (let job = next++; job < total; job = next++) {
      const path = paths[job % paths.length];
      try {
        await calls[job % calls.length](path);
        tally.loaded++;
      } catch (error) {
        const isExpected =
          error.code === 'TIMEOUT' || (error.code !== 'INTERNAL' && !path.includes('whole-'));
        if (!(error instanceof MeshlodeError && isExpected)) throw error;
        tally.refused++;
      }
    }
  };
  await Promise.all(Array.from({ length: 32 }, work));
  return tally;
}
