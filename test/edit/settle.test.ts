import { execFileSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { derive } from '../../lib/edit/derive.js';
import { settle, settleShapes } from '../../lib/edit/settle.js';
import { AccessorData, AssetBuilder, saveToBytes, steps } from '../../lib/index.js';
import { CLI } from '../support/cli.js';
import { figures, QUAD, reopened, SceneMaker, sheets } from '../support/scenes.js';
import { ownTemporaryFolder } from '../support/scratch.js';

const { signal } = new AbortController();

test('meshes that are equal once welded are merged', async () => {
  const maker = new SceneMaker();
  maker.shownMesh(QUAD);
  maker.shownMesh([0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0], Uint16Array.of(0, 1, 2, 0, 2, 3));
  const { gltf } = await steps.deduplicate(await steps.weld(await maker.open()));
  expect(gltf.nodes).toEqual([{ mesh: 0 }, { mesh: 0 }]);
});

test('the material of a primitive that cleaning empties is pruned', async () => {
  const maker = new SceneMaker();
  maker.shownMesh([0, 0, 0, 1, 0, 0, 2, 0, 0], undefined, { material: 0 });
  maker.shownMesh(QUAD, undefined, { material: 1 });
  maker.json.materials = [{ name: 'gone' }, { name: 'kept' }];
  const { gltf } = await steps.prune(await steps.clean(await maker.open()));
  expect(gltf.materials).toEqual([{ name: 'kept' }]);
});

test('pending work is done once', async () => {
  const work = vi.fn(async (geometry) => geometry);
  await saveToBytes(
    await steps.prune(await steps.deduplicate(await derive(await sheets(3, 3).open(), () => work))),
  );
  expect(work).toHaveBeenCalledTimes(3);
});

test.each([
  { name: 'an exact weld', work: (asset) => steps.weld(asset), settles: false },
  { name: 'a weld within a distance', work: (asset) => steps.weld(asset, { tolerance: 0.1 }), settles: true },
  { name: 'cleaning and a weld', work: async (asset) => steps.weld(await steps.clean(asset)), settles: true },
  { name: 'a weld of shared vertices', work: (asset) => steps.weld(asset), shares: true, settles: true },
])('shared grids are found as if $name were settled', async ({ work, shares, settles }) => {
  const maker = new SceneMaker();
  maker.shownMesh(QUAD);
  maker.shownMesh([1, 0, 0, 9.3, 0, 0, 1, 1, 0, 99, 0, 0], Uint16Array.of(0, 1, 2));
  const { primitives } = maker.json.meshes[0];
  if (shares) primitives.push({ ...primitives[0], indices: maker.json.meshes[1].primitives[0].indices });
  const asset = await work(await maker.open());
  expect((await settleShapes(asset, signal)) !== asset).toBe(settles);
  const compressed = async (source) => saveToBytes(await steps.meshopt(source));
  expect(await compressed(asset)).toEqual(await compressed(await settle(asset, signal)));
});

test('a builder does not decode what a pending step leaves alone', async () => {
  const compressed = await reopened(await steps.draco(await sheets(1, 20).open()));
  const built = await new AssetBuilder(await steps.normals(compressed)).build();
  expect((await reopened(built)).gltf.extensionsRequired).toEqual(['KHR_draco_mesh_compression']);
});

test('compression that settling undid is missed only if none follows', async () => {
  const settled = await steps.prune(
    await steps.weld(await reopened(await steps.draco(await sheets(1, 4).open()))),
  );
  for (const [asset, expected] of [
    [settled, ['COMPRESSION_DROPPED']],
    [await steps.meshopt(settled), []],
  ]) {
    const codes = [];
    await saveToBytes(asset, { onWarning: ({ code }) => codes.push(code) });
    expect(codes).toEqual(expected);
  }
});

describe.runIf(process.platform === 'linux')('with more than memory should hold', () => {
  afterEach(() => vi.unstubAllEnvs());

  /** Five clouds of 6 MB, and a temporary folder of their own. */
  function large() {
    const maker = new SceneMaker();
    for (let cloud = 0; cloud < 5; cloud++)
      maker.node({
        mesh: maker.mesh(
          new Float32Array(1_500_000).map((_, at) => at + cloud),
          undefined,
          { mode: 0 },
        ),
      });
    return { maker, ...ownTemporaryFolder() };
  }

  const copied = async ({ attributes: { POSITION }, ...geometry }) => ({
    ...geometry,
    attributes: { POSITION: new AccessorData(POSITION.array.slice(), 'VEC3') },
  });

  test('the result lies in a nameless file until the asset is closed', async () => {
    const { maker, folder, openFiles } = large();
    const asset = await maker.open();
    const settled = await settle(await derive(asset, () => copied), signal);
    expect(await figures(settled)).toEqual(await figures(asset));
    expect([readdirSync(folder), openFiles().length]).toEqual([[], 1]);
    await asset.close();
    await vi.waitFor(() => expect(openFiles()).toEqual([]));
  });

  test('an abort leaves nothing', async () => {
    const { maker, folder, openFiles } = large();
    const controller = new AbortController();
    const abortOnceSpilled = async (geometry) => {
      await vi.waitFor(() => expect(openFiles()).toHaveLength(1), 20_000);
      controller.abort();
      return geometry;
    };
    const pending = await derive(await maker.open(), (_, { mesh }) => (mesh < 4 ? copied : abortOnceSpilled));
    await expect(steps.prune(pending, { signal: controller.signal })).rejects.toMatchObject({
      code: 'ABORTED',
    });
    expect([readdirSync(folder), openFiles()]).toEqual([[], []]);
  });

  test('a full disk gives a coded error, and leaves nothing', () => {
    const { maker, folder } = large();
    writeFileSync(join(folder, 'in.glb'), maker.glb());
    const command = `ulimit -f 1024; "${process.execPath}" "${CLI}" convert in.glb out.glb --weld-tolerance 7 --prune --json; true`;
    const { error } = JSON.parse(execFileSync('sh', ['-c', command], { cwd: folder, encoding: 'utf8' }));
    expect(error).toMatchObject({ code: 'IO_ERROR', message: expect.stringContaining('temporary file') });
    expect(readdirSync(folder)).toEqual(['in.glb']);
  });
});
