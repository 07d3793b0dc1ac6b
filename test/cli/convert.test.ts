import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inspect, open, saveToBytes, steps } from '../../lib/index.js';
import { meshlode } from '../support/cli.js';
import { jsonOf, validatorErrors } from '../support/gltf-readers.js';
import { richScene, SceneMaker } from '../support/scenes.js';
import { scratchFolder } from '../support/scratch.js';

const folderWithModel = () => scratchFolder({ 'in.glb': richScene().glb() });

test('flags give the bytes that the library gives', async () => {
  const cwd = folderWithModel();
  const flags = '--prune --scale 2 --weld-attribute-tolerances NORMAL=0.1 --normals-shading flat --json';
  const { code, stdout } = await meshlode(['convert', 'in.glb', 'out.glb', ...flags.split(' ')], { cwd });
  let asset = await steps.weld(await open(richScene().glb()), { attributeTolerances: { NORMAL: 0.1 } });
  asset = await steps.prune(
    await steps.transform(await steps.normals(asset, { shading: 'flat' }), { scale: 2 }),
  );
  const expected = await saveToBytes(asset);
  expect(readFileSync(join(cwd, 'out.glb')).equals(expected)).toBe(true);
  expect([code, JSON.parse(stdout)]).toEqual([
    0,
    { format: 'glb', files: [{ path: 'out.glb', size: expected.length }], warnings: [] },
  ]);
});

test('takes names in any case, and --simplify without a ratio', async () => {
  const cwd = folderWithModel();
  const flags = '--format .GLB --up Z --texture-format jpg --simplify';
  await meshlode(['convert', 'in.glb', 'out', ...flags.split(' ')], { cwd });
  const asset = await steps.transform(await steps.simplify(await open(richScene().glb())), { up: 'z' });
  const expected = await saveToBytes(await steps.textures(asset, { format: 'jpeg' }));
  expect(readFileSync(join(cwd, 'out')).equals(expected)).toBe(true);
});

test('takes a choice that is spelt in capitals', async () => {
  const cwd = folderWithModel();
  await meshlode(['convert', 'in.glb', 'out.glb', '--meshopt-extension', 'khr'], { cwd });
  expect(jsonOf(readFileSync(join(cwd, 'out.glb'))).extensionsRequired).toContain('KHR_meshopt_compression');
});

test('warns that STL is not compressed', async () => {
  const { stderr } = await meshlode(['convert', 'in.glb', 'out.stl', '--draco'], { cwd: folderWithModel() });
  expect(stderr).toMatch(/STL cannot hold the draco settings.*FEATURE_DROPPED/);
});

test('writes a pose as a static model', async () => {
  const cwd = folderWithModel();
  await meshlode(['convert', 'in.glb', 'out.glb', '--animation', 'Rise', '--time', '0.5'], { cwd });
  const glb = readFileSync(join(cwd, 'out.glb'));
  expect([await validatorErrors(glb), jsonOf(glb).animations]).toEqual([[], undefined]);
  expect((await inspect(glb)).bounds).toEqual({ min: [0, 1, 0], max: [1, 2, 0] });
});

test('writes to stdout, and warnings to stderr', async () => {
  const maker = new SceneMaker();
  maker.textured({ uri: 'gone.png' });
  const cwd = scratchFolder({ 'in.glb': maker.glb() });
  const { code, stdout, stderr } = await meshlode(['convert', 'in.glb', '-', '--format', 'gltf'], { cwd });
  expect([code, (await inspect(Buffer.from(stdout))).triangles]).toEqual([0, 2]);
  expect(stderr).toMatch(/^warning: .*gone\.png.*\[MISSING_IMAGE\]\n$/);
});

test.each([
  ['gone.glb out.glb', 1],
  ['gone.glb out.fbx', 2],
  ['in.glb out.glb --simplify 2', 2],
  ['in.glb out.glb --draco --meshopt', 2],
])('convert %s exits with %i, and writes nothing', async (line, code) => {
  const cwd = folderWithModel();
  expect(await meshlode(['convert', ...line.split(' ')], { cwd })).toMatchObject({ code, stdout: '' });
  expect(readdirSync(cwd)).toEqual(['in.glb']);
});
