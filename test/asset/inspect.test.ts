import { describe, expect, test } from 'vitest';
import { heightField, loosen } from '../../benchmarks/scenes/height-field.js';
import { inspect, memoryFileSystem } from '../../lib/index.js';
import { GltfMaker, spyFileSystem, TRIANGLE, triangleMaker } from '../support/gltf-maker.js';
import { zipOf } from '../support/storage.js';

function withNodes(nodes, more = {}, maker = triangleMaker()) {
  Object.assign(maker.json, { nodes, ...more });
  return maker;
}

const at = (x) => ({ mesh: 0, translation: [x, 0, 0] });

describe('inspect', () => {
  test.each([
    ['the default scene', { scenes: [{ nodes: [0] }, { nodes: [1] }], scene: 1 }, 20, 21],
    ['else scene 0', { scenes: [{ nodes: [0] }, { nodes: [1] }] }, 10, 11],
    ['else every root node', {}, 10, 21],
    ['else every mesh once', { nodes: undefined }, 0, 1],
  ])('measures %s', async (_, more, min, max) => {
    const { bounds } = await inspect(withNodes([at(10), at(20)], more).glb());
    expect(bounds).toEqual({ min: [min, 0, 0], max: [max, 1, 0] });
  });

  test('gives an empty scene no bounds', async () => {
    expect(await inspect(withNodes([at(0)], { scenes: [{}] }).glb())).toMatchObject({
      triangles: 0,
      vertices: 0,
      area: 0,
      bounds: null,
    });
  });

  test('multiplies transforms in double precision, down a chain deeper than the stack', async () => {
    const nodes = Array.from({ length: 50_000 }, (_, i) => ({
      children: [i + 1],
      translation: [1e4 + 0.25, 0, 0],
    }));
    nodes.push({ mesh: 0, rotation: [0, 0, 1, 0], scale: [2, 3, 1] });
    const { bounds, area } = await inspect(withNodes(nodes).glb());
    expect(bounds).toEqual({ min: [500_012_498, -3, 0], max: [500_012_500, 0, 0] });
    expect(area).toBe(3);
  });

  test.each([0, 1, 2, 3, 4, 5, 6])(
    'counts the triangles of mode %i, and bounds only the vertices in use',
    async (mode) => {
      const maker = new GltfMaker();
      maker.mesh([...TRIANGLE, 99, 99, 99], Uint8Array.of(0, 1, 2, 0, 0, 0), { mode });
      const triangles = [0, 0, 0, 0, 2, 4, 4][mode];
      expect(await inspect(maker.glb())).toMatchObject({
        triangles,
        bounds: { min: [0, 0, 0], max: [1, 1, 0] },
      });
      expect((await inspect(maker.glb(), { quick: true })).triangles).toBe(triangles);
    },
  );

  test('counts each GPU instance, inside its node’s transform', async () => {
    const maker = triangleMaker();
    const attributes = {
      TRANSLATION: maker.accessor(Float32Array.of(0, 0, 0, 0, 0, 5), 'VEC3'),
      ROTATION: maker.accessor(Int8Array.of(0, 0, 0, 127, 0, 0, 127, 0), 'VEC4', { normalized: true }),
      SCALE: maker.accessor(Float32Array.of(1, 1, 1, 3, 3, 3), 'VEC3'),
    };
    const node = { mesh: 0, scale: [2, 2, 2], extensions: { EXT_mesh_gpu_instancing: { attributes } } };
    const glb = withNodes([node], { extensionsUsed: ['EXT_mesh_gpu_instancing'] }, maker).glb();
    expect(await inspect(glb)).toMatchObject({
      triangles: 2,
      vertices: 6,
      area: 20,
      bounds: { min: [-6, -6, 0], max: [2, 2, 10] },
    });
    expect(await inspect(glb, { quick: true })).toMatchObject({ triangles: 2, bounds: null });
    await expect(inspect(glb, { limits: { maxInstances: 1 } })).rejects.toThrow(/maxInstances/);
    await expect(inspect(glb, { limits: { maxSceneElements: 7 } })).rejects.toThrow(/maxSceneElements/);
  });

  test('refuses millions of instances that take no bytes', async () => {
    const maker = triangleMaker();
    const attributes = { TRANSLATION: maker.raw({ componentType: 5126, type: 'VEC3', count: 5_000_000 }) };
    const glb = withNodes(
      [{ mesh: 0, extensions: { EXT_mesh_gpu_instancing: { attributes } } }],
      { extensionsUsed: ['EXT_mesh_gpu_instancing'] },
      maker,
    ).glb();
    await expect(inspect(glb)).rejects.toThrow(/maxExpansion/);
  });

  test('with quick opens no buffer, and takes the bounds from the accessors', async () => {
    const maker = withNodes([at(10), at(20)]);
    Object.assign(maker.json.accessors[0], { min: [0, 0, 0], max: [1, 1, 0] });
    const fs = spyFileSystem({ 'a.gltf': maker.gltf('absent.bin') });
    const result = await inspect('a.gltf', { fs, quick: true });
    expect(result).toMatchObject({
      format: 'gltf',
      triangles: 2,
      vertices: 6,
      bounds: { min: [10, 0, 0], max: [21, 1, 0] },
    });
    expect(result).not.toHaveProperty('area');
    expect(fs.opened).toEqual(['a.gltf']);
  });

  test('measures a primitive in parts that it may not hold whole, however its indices run', async () => {
    const field = heightField(900);
    const figuresOf = async (positions, indices, limits) => {
      const maker = new GltfMaker();
      maker.mesh(positions, indices, { mode: 4 });
      const { triangles, area, bounds } = await inspect(maker.glb(), { limits });
      return { triangles, area: area.toPrecision(9), bounds };
    };
    const limits = { maxDecodedBytes: 20_000_000 };
    const indexed = await figuresOf(field.attributes.POSITION, field.indices, limits);
    expect(indexed.triangles).toBe(2 * 899 ** 2);
    const loose = loosen({ ...field, attributes: { POSITION: field.attributes.POSITION } });
    expect(await figuresOf(loose.attributes.POSITION, undefined, limits)).toEqual(indexed);

    // One far vertex spreads a part over more positions than a window takes.
    const spread = new Float32Array(7_000_000 * 3);
    spread.set(field.attributes.POSITION);
    spread.set(field.attributes.POSITION.subarray(0, 3), spread.length - 3);
    expect(await figuresOf(spread, field.indices.with(0, 6_999_999))).toEqual(indexed);
  });
});

test('an archive vouches for its own size only, not for the padding that it inflates to', async () => {
  const document = {
    asset: { version: '2.0' },
    buffers: [{ uri: 'a.bin', byteLength: 1e6 }],
    accessors: [{ componentType: 5126, type: 'VEC3', count: 9e6 }],
    meshes: [{ primitives: [{ attributes: { POSITION: 0 } }] }],
  };
  const files = { 'a.gltf': Buffer.from(JSON.stringify(document)), 'a.bin': Buffer.alloc(1e6) };
  expect((await inspect('a.gltf', { fs: memoryFileSystem(files) })).vertices).toBe(9e6);
  await expect(inspect(await zipOf(files))).rejects.toThrow(/maxExpansion/);
});

test('a file vouches for its size once, however it is spelt', async () => {
  const document = {
    asset: { version: '2.0' },
    buffers: Array.from({ length: 100 }, (_, at) => ({ uri: `a.bin?${at}/`, byteLength: 1e4 })),
    accessors: [{ componentType: 5126, type: 'VEC3', count: 9e6 }],
    meshes: [{ primitives: [{ attributes: { POSITION: 0 } }] }],
  };
  const fs = memoryFileSystem({ 'a.gltf': JSON.stringify(document), 'a.bin': Buffer.alloc(1e4) });
  await expect(inspect('a.gltf', { fs })).rejects.toThrow(/10000 bytes claim/);
});
