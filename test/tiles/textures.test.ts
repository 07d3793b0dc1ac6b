import { readdirSync, rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { colorAt, heightAt, writeScan } from '../../benchmarks/scenes/scan.js';
import { AssetBuilder, open, saveToBytes, tile } from '../../lib/index.js';
import { difference, hasChromium, startBrowser } from '../support/browser.js';
import { validatorErrors } from '../support/gltf-readers.js';
import { randomStream } from '../support/random.js';
import { codesOf, SceneMaker } from '../support/scenes.js';
import { scratchFolder } from '../support/scratch.js';
import { gridOf, openEdges, valueAt } from '../support/surfaces.js';
import { readTileset } from '../support/tilesets.js';

const pixelsOf = (texture) =>
  sharp(texture.getImage()).removeAlpha().raw().toBuffer({ resolveWithObject: true });

/** As a GPU filters it. */
function sample({ data, info: { width, height } }, [u, v]) {
  const [x, y] = [u * width - 0.5, v * height - 0.5];
  const [left, top] = [Math.floor(x), Math.floor(y)];
  const texel = (i, j, k) =>
    data[3 * (Math.min(Math.max(j, 0), height - 1) * width + Math.min(Math.max(i, 0), width - 1)) + k];
  const row = (j, k) => texel(left, j, k) * (1 - x + left) + texel(left + 1, j, k) * (x - left);
  return [0, 1, 2].map((k) => row(top, k) * (1 - y + top) + row(top + 1, k) * (y - top));
}

/** How far a tile's colour is from the scan's, at the corners of its triangles, which is where charts end. */
async function colorErrors(
  { primitives: [{ material, surface, attributes }] },
  channelsOf = (color) => color,
) {
  const pixels = await pixelsOf(material.getBaseColorTexture());
  return surface.flatMap((triangle) =>
    [triangle.a, triangle.b].map((point) => {
      const wanted = channelsOf(colorAt(point.x, point.z));
      const seen = channelsOf(sample(pixels, valueAt({ triangle, point }, attributes.TEXCOORD_0, 2)));
      return Math.max(...seen.map((value, k) => Math.abs(value - wanted[k])));
    }),
  );
}

const mean = (values) => values.reduce((a, b) => a + b) / values.length;

describe('a scan of 1024 charts in four atlases', () => {
  let folder = '';
  let set = null;
  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), 'meshlode-test-'));
    await writeScan(join(folder, 'scan.obj'), { atlases: 2, size: 512, charts: 16, quads: 3, marked: true });
    await tile(join(folder, 'scan.obj'), join(folder, 'tiles'), { tileTriangles: 1000 });
    set = await readTileset(join(folder, 'tiles'));
  }, 60_000);
  afterAll(() => rmSync(folder, { recursive: true }));

  test('has tiles of one draw each, with few texels in all', async () => {
    expect(set.tiles.map(({ primitives }) => primitives.length)).toEqual(set.tiles.map(() => 1));
    const sizes = set.tiles.map(({ primitives }) => primitives[0].material.getBaseColorTexture().getSize());
    expect(sizes.reduce((sum, [width, height]) => sum + width * height, 0)).toBeLessThan(1.5 * 4 * 512 ** 2);
    expect(openEdges(set.surface)).toBe(4 * 96);
    for (const { path } of [set.root, set.leaves[0]]) expect(await validatorErrors(path)).toEqual([]);
  });

  test('has no gutter in the colours of its leaves', async () => {
    const errors = (await Promise.all(set.leaves.map((leaf) => colorErrors(leaf)))).flat();
    expect(mean(errors)).toBeLessThan(7);
    expect(errors.reduce((a, b) => Math.max(a, b))).toBeLessThan(45);
  });

  test('gets coarse, with fewer triangles than charts, and keeps its colours', async () => {
    expect(set.root.elements).toBeLessThanOrEqual(1000);
    expect(set.root.json.geometricError).toBeLessThan(2.5);
    // The dark lines are thinner than its texels.
    const hueOf = (color) => color.map((value) => (150 * value) / mean(color));
    expect(mean(await colorErrors(set.root, hueOf))).toBeLessThan(12);
  });
});

test.skipIf(!hasChromium)(
  'a scan streams into 3d-tiles-renderer, and looks like the model',
  { timeout: 180_000 },
  async () => {
    const folder = scratchFolder();
    await writeScan(join(folder, 'scan.obj'), { atlases: 2, size: 384, charts: 2, quads: 16 });
    const { tiles: total } = await tile(join(folder, 'scan.obj'), join(folder, 'tiles'), {
      tileTriangles: 500,
    });
    const browser = await startBrowser();
    try {
      await using scan = await open(join(folder, 'scan.obj'));
      const glb = await saveToBytes(scan);
      const url = `${browser.serve(join(folder, 'tiles'))}tileset.json`;
      const compare = async (camera) => {
        const tiles = await browser.picture(drawTiles, url, camera);
        return { fetched: tiles.fetched, ...difference(tiles, await browser.draw(glb, { camera })) };
      };
      const far = await compare({ position: [50, 500, 700], target: [50, 0, 0], fov: 30 });
      expect(far.fetched).toBe(1);
      expect(far.mean).toBeLessThan(8);
      const near = await compare({
        position: [30, heightAt(30, 30) + 25, 45],
        target: [30, heightAt(30, 30), 30],
        fov: 30,
      });
      expect(near.fetched).toSatisfy((count) => count > 2 && count < total);
      expect(near.mean).toBeLessThan(4);
      expect(browser.messages.filter((message) => !/GPU stall|versions at 1.1/.test(message))).toEqual([]);
    } finally {
      await browser.close();
    }
  },
);

/** Runs in the page. */
async function drawTiles(url, { position, target, fov }) {
  const [{ PerspectiveCamera }, { TilesRenderer }, viewer] = await Promise.all(
    ['three', '3d-tiles-renderer', 'viewer'].map((name) => load(name)),
  );
  const camera = new PerspectiveCamera(fov, 1, 1, 2000);
  camera.position.fromArray(position);
  camera.lookAt(...target);
  camera.updateMatrixWorld();
  const tiles = new TilesRenderer(url);
  tiles.manager.addHandler(/\.glb$/, viewer.loader);
  tiles.errorTarget = 2;
  tiles.setCamera(camera);
  tiles.setResolution(camera, 256, 256);
  tiles.group.rotation.x = -Math.PI / 2;
  const scene = viewer.litScene().add(tiles.group);
  scene.updateMatrixWorld();
  let fetched = 0;
  tiles.addEventListener('load-model', () => fetched++);
  for (let calm = 0; calm < 5; calm = fetched > 0 && tiles.loadProgress === 1 ? calm + 1 : 0) {
    tiles.update();
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  return { ...viewer.snapshot(scene, camera, 256, 256), fetched };
}

const sheetOf = (uvAt) =>
  gridOf(24, 24, (u, v) => ({ POSITION: [u, v, 0], NORMAL: [0, 0, 1], TEXCOORD_0: uvAt(u, v) }));
const withBaseColor = (index) => ({ pbrMetallicRoughness: { baseColorTexture: { index } } });

async function textured(sheet, materialOf) {
  const builder = new AssetBuilder();
  const random = randomStream(1);
  const noise = () =>
    sharp(Buffer.from(Array.from({ length: 3 * 128 ** 2 }, () => 255 * random())), {
      raw: { width: 128, height: 128, channels: 3 },
    })
      .png()
      .toBuffer();
  const [first, second] = [
    builder.addTexture({ image: await noise() }),
    builder.addTexture({ image: await noise() }),
  ];
  builder.addNode({
    mesh: builder.addMesh({
      primitives: [{ ...sheet, material: builder.addMaterial(materialOf(first, second)) }],
    }),
  });
  return builder.build();
}

test('every slot of a leaf has the very texels of the source, through a texture transform', async () => {
  const extensions = { KHR_texture_transform: { offset: [1, -1], scale: [0.5, 1] } };
  const asset = await textured(
    sheetOf((u, v) => [2 * u, v]),
    (first, second) => ({
      emissiveTexture: { index: first, extensions },
      normalTexture: { index: second, scale: 0.5, extensions },
    }),
  );
  const folder = scratchFolder();
  await tile(asset, folder, { tileTriangles: 300, textureFormat: 'keep', compress: 'none' });
  const { root, leaves } = await readTileset(folder);
  const sources = await Promise.all(
    [0, 1].map(async (image) =>
      sharp(await asset.image(image).bytes())
        .raw()
        .toBuffer({ resolveWithObject: true }),
    ),
  );
  for (const { material, surface, attributes } of leaves.flatMap(({ primitives }) => primitives)) {
    const layers = await Promise.all(
      [material.getEmissiveTexture(), material.getNormalTexture()].map(pixelsOf),
    );
    expect(material.getNormalScale()).toBe(0.5);
    const errors = surface.flatMap((triangle) =>
      layers.flatMap((pixels, layer) => {
        const wanted = sample(sources[layer], [triangle.a.x, triangle.a.y]);
        return sample(pixels, valueAt({ triangle, point: triangle.a }, attributes.TEXCOORD_0, 2)).map(
          (value, k) => Math.abs(value - wanted[k]),
        );
      }),
    );
    expect(Math.max(...errors)).toBeLessThan(2);
  }
  // Flat as it is, it must give way to the sharper leaves.
  expect(root.json.geometricError).toBeGreaterThan(1 / 128);
  expect(root.primitives[0].material.getNormalTexture()).toBeNull();
});

/** Each square has a chart of its own, of four texels by four. */
function tinyCharts() {
  const [positions, uvs] = [[], []];
  for (let square = 0; square < 32 ** 2; square++) {
    const [x, y] = [square % 32, Math.floor(square / 32)];
    for (const corner of [0, 1, 2, 2, 1, 3]) {
      const [i, j] = [corner & 1, corner >> 1];
      positions.push(x + i, y + j, 0);
      uvs.push((4 * x + 0.6 + 2.8 * i) / 128, (4 * y + 0.6 + 2.8 * j) / 128);
    }
  }
  return { attributes: { POSITION: Float32Array.from(positions), TEXCOORD_0: Float32Array.from(uvs) } };
}

test.each([
  ['tiny charts', tinyCharts()],
  ['slanted charts that overlap', sheetOf((u, v) => [0.8 * Math.abs(2 * u - 1) + 0.2 * v, 0.8 * v])],
])('with %s, all tiles have at most 2.5 times the texels of the source', async (_, sheet) => {
  const folder = scratchFolder();
  await tile(await textured(sheet, withBaseColor), folder, { tileTriangles: 100 });
  const { tiles } = await readTileset(folder);
  const textures = tiles.map(({ primitives }) => primitives[0].material.getBaseColorTexture());
  const sizes = new Map(textures.map((texture) => [texture.getURI() || texture, texture.getSize()]));
  const texels = [...sizes.values()].reduce((sum, [width, height]) => sum + width * height, 0);
  expect(texels / 128 ** 2).toSatisfy((ratio) => ratio >= 1 && ratio <= 2.5);
});

test('triangles without area get coarse tiles too', async () => {
  const line = gridOf(24, 24, (u, v) => ({ POSITION: [u, 0, 0], TEXCOORD_0: [u, v] }));
  const folder = scratchFolder();
  await tile(await textured(line, withBaseColor), folder, { tileTriangles: 300 });
  const { root, surface } = await readTileset(folder);
  expect([root.elements, surface.length]).toEqual([1, 2 * 24 ** 2]);
  expect(await validatorErrors(root.path)).toEqual([]);
});

test('a texture that repeats is one file, which all tiles share', async () => {
  const asset = await textured(
    sheetOf((u, v) => [8 * u, 8 * v]),
    withBaseColor,
  );
  const folder = scratchFolder();
  await tile(asset, folder, { tileTriangles: 300 });
  const images = readdirSync(folder).filter((name) => name.endsWith('.webp'));
  expect(images).toHaveLength(1);
  const { tiles, root } = await readTileset(folder);
  for (const { material, attributes } of tiles.flatMap(({ primitives }) => primitives)) {
    expect(material.getBaseColorTexture().getURI()).toBe(images[0]);
    expect(attributes.TEXCOORD_0[0]).toBeCloseTo(8 * attributes.POSITION[0], 2);
  }
  expect(await validatorErrors(root.path)).toEqual([]);
});

test('a missing image is left out with a warning', async () => {
  const maker = new SceneMaker();
  maker.textured({ uri: 'absent.png' });
  const folder = scratchFolder({ 'model.glb': maker.glb() });
  expect(codesOf(await tile(join(folder, 'model.glb'), folder))).toEqual(['MISSING_IMAGE']);
  expect(await validatorErrors((await readTileset(folder)).root.path)).toEqual([]);
});
