import { readFileSync } from 'node:fs';
import validator from 'gltf-validator';
import { expect, test } from 'vitest';
import { drc } from '../../lib/formats/drc/index.js';
import { inspect, open } from '../../lib/index.js';
import { corpusFiles, corpusPath, describeCorpus, expectedFigures } from '../support/corpus.js';
import { decodeWithDraco3d } from '../support/draco-reference.js';
import { encodeStream, shapes } from '../support/draco-streams.js';
import { expectFigures } from '../support/figures.js';
import { scratchFolder } from '../support/scratch.js';

const options = { formats: [drc] };

async function onlyPrimitive(input) {
  const asset = await open(input, options);
  const primitives = [];
  for await (const primitive of asset.primitives()) primitives.push(primitive);
  await asset.close();
  expect(primitives).toHaveLength(1);
  return { ...primitives[0], asset };
}

const position = [0, 0, 0, 1, 0, 0, 0, 2, 0];
const attribute = (kind, type, components, name?) => ({
  kind,
  type,
  components,
  name,
  values: Array(3 * components).fill(1),
});

test('a mesh is told by its content, and holds what draco3d decodes', async () => {
  const bytes = encodeStream(shapes.seams(8));
  const { result } = decodeWithDraco3d(bytes);
  const { asset, mode, attributes, indices } = await onlyPrimitive(
    `${scratchFolder({ upload: bytes })}/upload`,
  );
  expect([asset.format, mode]).toEqual(['drc', 4]);
  expect(Object.keys(attributes)).toEqual(['POSITION', 'NORMAL', 'TEXCOORD_0']);
  expect(Object.values(attributes).map(({ array }) => array)).toEqual(
    result.attributes.map(({ array }) => array),
  );
  expect(Uint32Array.from(indices.array)).toEqual(result.indices);
  expect(asset.gltf.extensionsRequired).toBeUndefined();
});

test.each([0, 1])('a point cloud of method %i has points, and their bounds', async (method) => {
  const { asset, mode, indices } = await onlyPrimitive(encodeStream({ position }, { method }));
  expect([mode, indices]).toEqual([0, undefined]);
  expect(asset.gltf.accessors[0]).toMatchObject({ min: [0, 0, 0], max: [expect.closeTo(1, 3), 2, 0] });
});

test('attributes get valid and distinct names', async () => {
  const others = [
    attribute('COLOR', 'UInt8', 3),
    attribute('COLOR', 'Float', 4),
    attribute('COLOR', 'UInt8', 1),
    attribute('POSITION', 'Float', 3),
    attribute('GENERIC', 'Int32', 1, 'batch id'),
    attribute('GENERIC', 'Int16', 2, '_batch-id'),
    attribute('GENERIC', 'Float', 1, '__proto__'),
    attribute('GENERIC', 'Float', 5),
  ];
  const { asset, attributes } = await onlyPrimitive(encodeStream({ position, others }, { method: 0 }));
  expect(
    Object.entries(attributes).map(([name, data]) => `${name} ${data.componentType} ${data.normalized}`),
  ).toEqual([
    'POSITION 5126 false',
    'COLOR_0 5121 true',
    'COLOR_1 5126 false',
    '_GENERIC_0 5121 false',
    '_GENERIC_1 5126 false',
    '_BATCH_ID 5126 false',
    '_BATCH_ID_0 5122 false',
    '_PROTO__ 5126 false',
  ]);
  expect(asset.warnings).toMatchObject([{ code: 'DRACO_ATTRIBUTE_SKIPPED' }]);
});

test('integer positions require the extension that allows them', async () => {
  const others = [{ kind: 'POSITION', type: 'UInt16', components: 3, values: position }];
  const bytes = encodeStream({ others, indices: [0, 1, 2] });
  expect((await onlyPrimitive(bytes)).asset.gltf.extensionsRequired).toEqual(['KHR_mesh_quantization']);
  expect((await inspect(bytes, options)).area).toBe(1);
});

test('no points give an empty model', async () => {
  const empty = Uint8Array.from([...Buffer.from('DRACO'), 2, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
  expect(await inspect(empty, options)).toMatchObject({ triangles: 0, bounds: null });
});

test.each([
  ['a cut-off file', encodeStream(shapes.torus(6)).subarray(0, 200), /cut off/],
  ['no positions', encodeStream({ others: [attribute('COLOR', 'UInt8', 3)] }, { method: 0 }), /no positions/],
  ['another file', Buffer.from([1, 2, 3]), /does not start with "DRACO"/],
])('%s is refused, by name', async (_, bytes, message) => {
  const file = `${scratchFolder({ 'model.DRC': bytes })}/model.DRC`;
  await expect(open(file, options)).rejects.toMatchObject({
    code: 'INVALID_DRACO',
    file,
    message: expect.stringMatching(message),
  });
});

test('the sample is small and valid', async () => {
  const bytes = readFileSync(new URL('../../samples/knot.glb', import.meta.url));
  expect(bytes.length).toBeLessThan(60_000);
  expect((await validator.validateBytes(bytes)).issues).toMatchObject({ numErrors: 0, numWarnings: 0 });
  expect(await inspect(bytes)).toMatchObject({ triangles: 20_480, warnings: [] });
});

describeCorpus('the corpus', () => {
  // A file without a row fails here, until it is given an answer.
  test.each(corpusFiles(/\.drc$/))('%s', async (name) => {
    expectFigures(await inspect(corpusPath(name), options), expectedFigures[name]);
  });
});
