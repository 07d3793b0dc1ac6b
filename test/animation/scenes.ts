import { expect } from 'vitest';
import { placeMeshes } from '../../lib/asset/scene.js';
import { open } from '../../lib/formats/open.js';
import { componentCount, componentTypeOf } from '../../lib/native/geometry.js';

export const TRIANGLE = [0, 0, 0, 1, 0, 0, 0, 1, 0];

/** The quaternion of a turn about z. */
export const turn = (degrees) => [
  0,
  0,
  Math.sin((degrees * Math.PI) / 360),
  Math.cos((degrees * Math.PI) / 360),
];

/** Writes a document by hand, so that it can also be a wrong one. */
export class Sketch {
  json = { asset: { version: '2.0' }, accessors: [], bufferViews: [], buffers: [] };

  accessor(type, values, more = {}) {
    const array = Array.isArray(values) ? new Float32Array(values) : values;
    const { byteLength } = array;
    const uri = `data:application/octet-stream;base64,${Buffer.from(array.buffer).toString('base64')}`;
    const buffer = this.json.buffers.push({ uri, byteLength }) - 1;
    const bufferView = this.json.bufferViews.push({ buffer, byteLength }) - 1;
    const count = array.length / componentCount(type);
    return (
      this.json.accessors.push({ bufferView, type, count, componentType: componentTypeOf(array), ...more }) -
      1
    );
  }

  /** Each channel is `[target, times, output accessor, interpolation]`; a string target is a pointer. */
  animation(channels, name?) {
    const targetOf = (target) =>
      typeof target === 'string'
        ? { path: 'pointer', extensions: { KHR_animation_pointer: { pointer: target } } }
        : target;
    if (channels.some(([target]) => typeof target === 'string'))
      this.json.extensionsUsed = ['KHR_animation_pointer'];
    return {
      name,
      channels: channels.map(([target], sampler) => ({ sampler, target: targetOf(target) })),
      samplers: channels.map(([, times, output, interpolation]) => ({
        input: typeof times === 'number' ? times : this.accessor('SCALAR', times),
        output,
        interpolation,
      })),
    };
  }

  /** A mesh of one triangle, with a morph target for each list of offsets. */
  triangle(...targets) {
    const attributes = { POSITION: this.accessor('VEC3', TRIANGLE) };
    if (targets.length === 0) return { primitives: [{ attributes }] };
    return {
      primitives: [
        { attributes, targets: targets.map((offsets) => ({ POSITION: this.accessor('VEC3', offsets) })) },
      ],
    };
  }

  /** A triangle that follows one joint wholly. */
  boundTriangle(joint = 0, ...targets) {
    const mesh = this.triangle(...targets);
    Object.assign(mesh.primitives[0].attributes, {
      JOINTS_0: this.accessor('VEC4', new Uint8Array([joint, 0, 0, 0, joint, 0, 0, 0, joint, 0, 0, 0])),
      WEIGHTS_0: this.accessor('VEC4', [1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0]),
    });
    return mesh;
  }

  bytes(more) {
    return Buffer.from(JSON.stringify({ ...this.json, ...more }));
  }

  open(more, options?) {
    return open(this.bytes(more), options);
  }
}

/** An asset of one node, and one channel on it. */
export function oneChannel(path, times, type, values, interpolation?, accessor?) {
  const sketch = new Sketch();
  const channel = [{ node: 0, path }, times, sketch.accessor(type, values, accessor), interpolation];
  return sketch.open({ nodes: [{}], animations: [sketch.animation([channel])] });
}

/** World positions, one array for each instance of a primitive. */
export async function worldVertices(asset, scene?) {
  const instances = [];
  for (const { mesh, matrices } of await placeMeshes(asset, { scene })) {
    for await (const { attributes } of asset.primitives({ meshes: [mesh], as: 'float32' })) {
      const { array } = attributes.POSITION;
      for (let first = 0; first < matrices.length; first += 16) {
        const m = matrices.subarray(first);
        const moved = (_, i) => {
          const [axis, at] = [i % 3, i - (i % 3)];
          return (
            m[axis] * array[at] + m[4 + axis] * array[at + 1] + m[8 + axis] * array[at + 2] + m[12 + axis]
          );
        };
        instances.push(new Float64Array(array.length).map(moved));
      }
    }
  }
  return instances;
}

/** Infinite if the lengths differ, or a number is NaN. */
export function distance(actual, expected) {
  let most = actual.length === expected.length ? 0 : Infinity;
  for (let i = 0; i < actual.length && most < Infinity; i++)
    most = Math.max(most, Math.abs(actual[i] - expected[i]));
  return Number.isNaN(most) ? Infinity : most;
}

export function expectClose(actual, expected, tolerance = 1e-6) {
  if (distance(actual, expected) > tolerance) expect(Array.from(actual)).toEqual(Array.from(expected));
}
