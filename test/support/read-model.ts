import { expect } from 'vitest';
import { open } from '../../lib/index.js';
import { DEFAULT_LIMITS } from '../../lib/limits.js';
import { parseModel } from '../../lib/native/parse.js';

/** All of a model as plain data. `corners(name)` gives an attribute for each corner of a primitive. */
export async function readModel(input, options = {}) {
  const asset = await open(input, options);
  try {
    const { gltf } = asset;
    const primitives = [];
    for await (const { mesh, mode, material, attributes, indices } of asset.primitives()) {
      const order = Array.from(indices?.array ?? Array(attributes.POSITION.count).keys());
      primitives.push({
        name: gltf.meshes[mesh].name,
        material: gltf.materials?.[material]?.name,
        mode,
        attributes,
        indices: order,
        corners: (name = 'POSITION') =>
          attributes[name] && order.map((vertex) => attributes[name].get(vertex)),
      });
    }
    const { format, warnings } = asset;
    return { format, gltf, primitives, warnings, codes: warnings.map(({ code }) => code) };
  } finally {
    await asset.close();
  }
}

export const readAs =
  (format) =>
  (content, options = {}) =>
    readModel(Buffer.from(content), { format, ...options });

/** What two files with the same content must agree on. */
export const contentOf = ({ primitives }) => primitives.map(({ corners, ...primitive }) => primitive);

export const parseBytes = (format, content, chunkBytes = undefined) =>
  parseModel({ format, input: Buffer.from(content), limits: DEFAULT_LIMITS, chunkBytes });

/** Small chunks put a boundary at every place in the file. */
export async function expectSameInAnyChunks(format, content) {
  const outcome = (chunkBytes) => parseBytes(format, content, chunkBytes).catch(({ message }) => message);
  const whole = await outcome(undefined);
  for (const chunkBytes of [2, 6, 50]) expect(await outcome(chunkBytes)).toEqual(whole);
}

export const near = (values, digits = 5) =>
  values.map((value) => (Array.isArray(value) ? near(value, digits) : expect.closeTo(value, digits)));
