import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { freezePose, inspect, open, saveToBytes, steps } from '../../lib/index.js';
import { meshlode } from '../support/cli.js';
import { corpusFiles, corpusPath, describeCorpus, expectedFigures } from '../support/corpus.js';
import { figuresOf, jsonOf, validatorErrors } from '../support/gltf-readers.js';
import { randomScene } from '../support/random-scene.js';
import { richScene, sheets } from '../support/scenes.js';
import { scratchFolder } from '../support/scratch.js';

const optimized = async (input, options = {}) =>
  saveToBytes(await steps.optimize(await open(input), options));

const surfaceOf = async (input, time = undefined) =>
  figuresOf(await saveToBytes(await freezePose(await open(input), { time })));

/** `error` is a share of the size. */
function expectSurface(actual, expected, error) {
  const size = Math.hypot(
    ...(expected.bounds?.min.map((low, axis) => expected.bounds.max[axis] - low) ?? []),
  );
  expect(actual.triangles).toBeLessThanOrEqual(expected.triangles);
  expect(Math.abs(actual.area - expected.area)).toBeLessThanOrEqual(
    0.002 * expected.area + (error * size) ** 2,
  );
  for (const side of expected.bounds ? ['min', 'max'] : []) {
    for (const [axis, value] of expected.bounds[side].entries())
      expect(Math.abs(actual.bounds[side][axis] - value)).toBeLessThanOrEqual(error * size);
  }
}

describe.each([
  ['meshopt', 'EXT_meshopt_compression'],
  ['draco', 'KHR_draco_mesh_compression'],
  ['quantize', 'KHR_mesh_quantization'],
  ['none', 'KHR_materials_variants'],
])('with %s', (compress, extension) => {
  test('keeps generated scenes valid and in shape, at rest and in motion', async () => {
    for (let seed = 0; seed < 4; seed++) {
      const input = randomScene(seed).glb();
      const output = await optimized(input, { compress });
      expect(await validatorErrors(output)).toEqual([]);
      expect(jsonOf(output).extensionsUsed).toContain(extension);
      expect((await inspect(output)).drawCalls).toBeLessThan((await inspect(input)).drawCalls);
      expectSurface(await surfaceOf(output), await surfaceOf(input), 5e-5);
      expectSurface(await surfaceOf(output, 0.7), await surfaceOf(input, 0.7), 1e-3);
    }
  });

  test('neither grows nor degrades its own output', async () => {
    for (const maker of [sheets(3, 20), richScene()]) {
      const once = await optimized(maker.glb(), { compress });
      const twice = await optimized(once, { compress });
      expect(twice.length).toBeLessThanOrEqual(once.length);
      expectSurface(await surfaceOf(twice), await surfaceOf(once), 1e-7);
    }
  });
});

test('keeps cameras, lights, variants, extras and the copyright', async () => {
  const maker = richScene();
  const { asset, cameras, extensions, nodes, animations } = jsonOf(await optimized(maker.glb()));
  expect({ cameras, extensions, copyright: asset.copyright }).toEqual({
    cameras: maker.json.cameras,
    extensions: maker.json.extensions,
    copyright: maker.json.asset.copyright,
  });
  expect(nodes.find(({ camera }) => camera === 0)).toEqual(maker.json.nodes.at(-1));
  expect(animations[0].name).toBe('Rise');
});

test('keeps Draco, and does not make a coarsely compressed upload larger', async () => {
  const upload = await saveToBytes(
    await steps.draco(await sheets(2, 40).open(), { positionBits: 7, normalBits: 4 }),
  );
  const output = await optimized(upload);
  expect(jsonOf(output).extensionsRequired).toContain('KHR_draco_mesh_compression');
  expect(output.length).toBeLessThanOrEqual(upload.length);
});

test('with keepNames, named nodes keep their meshes', async () => {
  const maker = sheets(3, 3);
  maker.json.nodes[1].name = 'door';
  expect((await inspect(await optimized(maker.glb()))).drawCalls).toBe(1);
  expect(jsonOf(await optimized(maker.glb(), { keepNames: true, compress: 'none' })).nodes).toContainEqual({
    name: 'door',
    mesh: expect.any(Number),
  });
});

test('with keepNames, a named material that nothing uses stays', async () => {
  const maker = sheets(1, 3);
  maker.json.materials = [{ name: 'selected' }, {}];
  expect(jsonOf(await optimized(maker.glb(), { keepNames: true })).materials).toEqual([{ name: 'selected' }]);
});

test('does not copy a part for each of its colours', async () => {
  const maker = sheets(1, 30);
  const [primitive] = maker.json.meshes[0].primitives;
  maker.json.materials = Array.from({ length: 20 }, (_, material) => {
    const mesh = maker.json.meshes.push({ primitives: [{ ...primitive, material }] }) - 1;
    maker.node({ mesh, translation: [material, 0, 0] });
    return { pbrMetallicRoughness: { baseColorFactor: [material / 20, 0, 0, 1] } };
  });
  expect((await optimized(maker.glb(), { compress: 'none' })).length).toBeLessThan(maker.glb().length);
});

describe('the command', () => {
  test('reports before and after, as a table or as JSON', async () => {
    const cwd = scratchFolder({ 'in.glb': sheets(4, 20).glb() });
    const report = JSON.parse(
      (await meshlode(['optimize', 'in.glb', 'out.glb', '--json', '--simplify', '0.5'], { cwd })).stdout,
    );
    expect(report).toMatchObject({
      compress: 'meshopt',
      before: { drawCalls: 4, triangles: 2888, fileBytes: readFileSync(join(cwd, 'in.glb')).length },
      after: { drawCalls: 1, fileBytes: readFileSync(join(cwd, 'out.glb')).length },
      error: { rest: expect.closeTo(5e-5 * Math.hypot(7, 1, 0.1), 6), motion: 0 },
    });
    expect(report.after.triangles).toBeLessThanOrEqual(1444);
    expect((await meshlode(['optimize', 'in.glb', 'in.glb'], { cwd })).stdout).toMatch(
      /draw calls +4 +1\n.*error bound.*smaller/s,
    );
  });

  test('batch gives optimize the flags that it shares with other steps', async () => {
    const typesAndOptions = async (...flags) => {
      const { nodes } = JSON.parse((await meshlode(['batch', '--print-pipeline', ...flags])).stdout);
      return Object.values(nodes)
        .slice(1, -2)
        .map(({ type, options }) => [type, options]);
    };
    expect(await typesAndOptions('--optimize', '--texture-format', 'avif', '--simplify', '0.2')).toEqual([
      ['optimize', { textureFormat: 'avif', simplify: 0.2 }],
    ]);
    expect(await typesAndOptions('--texture-size', '64')).toEqual([['textures', { size: 64 }]]);
    for (const flags of [
      ['--optimize', '--draco'],
      ['--join', '--keep-names'],
    ])
      expect((await meshlode(['batch', '--print-pipeline', ...flags])).code).toBe(2);
  });
});

describeCorpus('real files', () => {
  const names = corpusFiles(/\.(gltf|glb|obj|stl|ply|drc)$/).filter((name) => expectedFigures[name]);

  test.each(names)('%s stays as valid as it was, and keeps its surface', async (name) => {
    const asset = await open(corpusPath(name));
    const plain = await saveToBytes(asset);
    const output = await saveToBytes(await steps.optimize(asset, { textureSize: 64 }));
    await asset.close();
    const known = await validatorErrors(plain);
    expect((await validatorErrors(output)).filter((code) => !known.includes(code))).toEqual([]);
    expectSurface(
      await inspect(await freezePose(await open(output))),
      await inspect(await freezePose(await open(plain))),
      5e-5,
    );
  });
});
