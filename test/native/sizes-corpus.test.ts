// What the encoders make of models, beside what draco3d and meshoptimizer make of the same values.
import { MeshoptEncoder } from 'meshoptimizer';
import * as three from 'three';
import { expect, test } from 'vitest';
import { AccessorData, open, steps } from '../../lib/index.js';
import { DEFAULT_LIMITS } from '../../lib/limits.js';
import { encodeDraco } from '../../lib/native/draco-encode.js';
import { Mode } from '../../lib/native/geometry.js';
import { bytesOf } from '../../lib/native/memory.js';
import { encodeMeshopt } from '../../lib/native/meshopt.js';
import { corpusPath, describeCorpus, expectedFigures } from '../support/corpus.js';
import { encodeStream } from '../support/draco-streams.js';
import { primitivesOf } from '../support/scenes.js';
import { gridsFor } from './draco-grids.js';

await MeshoptEncoder.ready;

const { signal } = new AbortController();
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

const KINDS = { POSITION: 'POSITION', NORMAL: 'NORMAL', TEXCOORD: 'TEX_COORD', COLOR: 'COLOR' };

async function dracoSizes(geometries, level) {
  const inputs = geometries.map((geometry) => ({ geometry, grids: gridsFor(geometry) }));
  const theirs = inputs.map(({ geometry: { attributes, indices }, grids }) => {
    const others = Object.entries(attributes).map(([semantic, { array, count }]) => ({
      kind: KINDS[semantic.split('_')[0]] ?? 'GENERIC',
      type: array.constructor.name.replace('Array', '').replace('Float32', 'Float').replace('Uint', 'UInt'),
      components: array.length / count,
      values: array,
      bits: array instanceof Float32Array ? grids[semantic]?.bits : 0,
    }));
    return encodeStream({ indices: Uint32Array.from(indices.array), others }, { level }).length;
  });
  const ours = await encodeDraco(inputs, { level, limits: DEFAULT_LIMITS, signal });
  return [sum(ours.map(({ bytes }) => bytes.length)), sum(theirs)];
}

/** Each attribute as 16-bit integers, four to a vertex, on the grid that Draco would give it. */
function quantized(geometry) {
  const grids = gridsFor(geometry);
  return Object.entries(geometry.attributes).map(([semantic, { array, count }]) => {
    const width = array.length / count;
    const largest = array.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    const scale = array instanceof Float32Array ? 2 ** ((grids[semantic]?.bits ?? 12) - 1) / largest : 1;
    const values = new Int16Array(4 * count);
    for (let at = 0; at < array.length; at++)
      values[4 * Math.floor(at / width) + (at % width)] = Math.round(array[at] * scale);
    return {
      data: new AccessorData(values, 'VEC4'),
      coding: { filter: 'NONE' },
      kind: semantic,
      isPositions: semantic === 'POSITION',
    };
  });
}

/** Each orders the triangles and vertices in its own way. */
async function meshoptSizes(geometries, version) {
  const sizes = [0, 0];
  for (const geometry of geometries) {
    const streams = quantized(geometry);
    const indices = Uint32Array.from(geometry.indices.array);
    const { views } = await encodeMeshopt([{ mode: Mode.TRIANGLES, indices, streams }], version, { signal });
    sizes[0] += sum(views.map(({ bytes }) => bytes.length));

    const [numbers, count] = MeshoptEncoder.reorderMesh(indices, true, true);
    const encode = (bytes, stride, mode) =>
      MeshoptEncoder.encodeGltfBuffer(bytes, bytes.length / stride, stride, mode, version).length;
    sizes[1] += encode(bytesOf(indices), 4, 'TRIANGLES');
    for (const { data } of streams) {
      const ordered = new Int16Array(4 * count);
      numbers.forEach((to, from) => {
        if (to < count) ordered.set(data.array.subarray(4 * from, 4 * from + 4), 4 * to);
      });
      sizes[1] += encode(bytesOf(ordered), 8, 'ATTRIBUTES');
    }
  }
  return sizes;
}

const outline = (count) =>
  Array.from(
    { length: count },
    (_, at) => new three.Vector2(2 + Math.sin((7 * at) / count), (4 * at) / count),
  );

// Small ones are compressed in several orders, and large ones judged by a sample.
test.each([
  ['a small sphere', () => new three.SphereGeometry(1, 64, 32)],
  ['a small knot', () => new three.TorusKnotGeometry(1, 0.2, 128, 8)],
  ['a large knot', () => new three.TorusKnotGeometry(1, 0.3, 800, 12)],
  ['a long pipe', () => new three.TubeGeometry(undefined, 1200, 0.1, 6)],
  ['a turned shape', () => new three.LatheGeometry(outline(100), 200)],
])('the rows of %s run the way that keeps it within 1%% of meshoptimizer', async (_, make) => {
  const { index, attributes } = make();
  const { position: POSITION, normal: NORMAL, uv: TEXCOORD_0 } = attributes;
  for (const version of [0, 1]) {
    const geometry = { indices: index, attributes: { POSITION, NORMAL, TEXCOORD_0 } };
    const [ours, theirs] = await meshoptSizes([geometry], version);
    expect(ours).toBeLessThanOrEqual(1.01 * theirs);
  }
});

describeCorpus('on the corpus,', () => {
  // Each model once, and not again in every kind of glTF.
  const names = Object.keys(expectedFigures).filter((name) => !/\/(glTF-\w+|1\.0)\//.test(name));

  test.each(names)('%s is at most 2% larger with Draco, and 1% with meshopt', async (name) => {
    const asset = await open(corpusPath(name));
    const geometries = (await primitivesOf(await steps.weld(asset)))
      .filter(
        ({ mode, indices, attributes }) =>
          mode === Mode.TRIANGLES && indices?.count > 0 && attributes.POSITION,
      )
      .map(({ mode, indices, attributes }) => ({ mode, indices, attributes, targets: [] }));
    await asset.close();
    const draco = await dracoSizes(geometries, 7);
    expect.soft(draco[0], 'Draco').toBeLessThanOrEqual(1.02 * draco[1]);
    for (const version of [0, 1]) {
      const [ours, theirs] = await meshoptSizes(geometries, version);
      expect.soft(ours, `meshopt ${version}`).toBeLessThanOrEqual(1.01 * theirs);
    }
  });
});
