import { describe, expect, test } from 'vitest';
import { freezePose, loadAnimation, restPose } from '../../lib/animation/index.js';
import { derive } from '../../lib/edit/derive.js';
import { load } from '../../lib/formats/load.js';
import { memoryFileSystem, open, save } from '../../lib/index.js';
import { expectClose, Sketch, TRIANGLE, turn, worldVertices } from './scenes.js';

const UP = [0, 0, 1, 0, 0, 1, 0, 0, 1];
const shifted = (...offset) => TRIANGLE.map((value, i) => value + offset[i % 3]);

/** A morphed, skinned triangle below a transform that must not count, with a plain one attached. */
function puppet(more = {}) {
  const sketch = new Sketch();
  const slide = [
    [{ node: 2, path: 'translation' }, [0, 1], sketch.accessor('VEC3', [0, 0, 0, 10, 0, 0])],
    [{ node: 1, path: 'weights' }, [0, 1], sketch.accessor('SCALAR', [0, 4])],
  ];
  return sketch.open({
    meshes: [{ ...sketch.boundTriangle(0, UP), weights: [1] }, sketch.triangle()],
    nodes: [
      { children: [1], translation: [0, 100, 0] },
      { name: 'body', mesh: 0, skin: 0, children: [3], translation: [0, 0, 100] },
      { translation: [0, 2, 0] },
      { mesh: 1 },
    ],
    skins: [{ joints: [2] }],
    scenes: [{ nodes: [0, 2] }, { nodes: [2] }, { nodes: [0] }],
    animations: [sketch.animation(slide, 'Slide')],
    ...more,
  });
}

describe('freezePose', () => {
  test("ignores the transform of a skinned node, but not for the node's children", async () => {
    const posed = await freezePose(await puppet(), { animation: 'Slide', time: 0.5 });
    const [body, attached] = await worldVertices(posed);
    expectClose(body, shifted(5, 0, 2));
    expectClose(attached, shifted(0, 100, 100));
    expect(await worldVertices(posed, 1)).toEqual([]);
    expect(await worldVertices(posed, 2)).toEqual([body, attached]);
    expect(Object.keys(posed.gltf)).not.toContain('skins');
    expect(Object.keys(posed.gltf)).not.toContain('animations');
  });

  test('is what load does: at rest with the default weights, or at a time', async () => {
    const asset = await puppet();
    expectClose((await load(asset)).positions.slice(0, 9), shifted(0, 2, 1));
    expectClose(
      (await load(asset, { animation: 'Slide', time: 9 })).positions.slice(0, 9),
      shifted(10, 0, 4),
    );
    expectClose((await load(asset, { animation: 0 })).positions.slice(0, 9), TRIANGLE);
  });

  test.each([{}, { time: 0.5 }])('is saved without the data that posed it, with %j', async (options) => {
    const posed = await freezePose(await puppet(), options);
    const fs = memoryFileSystem();
    await save(posed, 'frame.glb', { fs });
    const saved = await open('frame.glb', { fs });
    expect(await worldVertices(saved)).toEqual(await worldVertices(posed));
    expect(saved.gltf.accessors).toHaveLength(2);
    expect(saved.gltf.meshes.map(({ primitives }) => primitives)).toEqual([
      [{ attributes: { POSITION: expect.any(Number) } }],
      [{ attributes: { POSITION: expect.any(Number) } }],
    ]);
  });

  test('keeps a skinned mesh hidden that was below a hidden node', async () => {
    const extensions = { KHR_node_visibility: { visible: false } };
    const nodes = [{ children: [1], extensions }, { mesh: 0, skin: 0 }, {}];
    const { gltf } = await freezePose(await puppet({ nodes }));
    expect(gltf.nodes.filter(({ mesh }) => mesh === 0)).toEqual([{ mesh: 0, extensions }]);
  });

  test('changes nothing the second time', async () => {
    const posed = await freezePose(await puppet(), { time: 0.5 });
    expect(await worldVertices(await freezePose(posed))).toEqual(await worldVertices(posed));
  });

  test('gives each node its own weights, after the steps that came before', async () => {
    const sketch = new Sketch();
    const nodes = [{ mesh: 0 }, { mesh: 0, weights: [2] }, { mesh: 0, weights: [2] }];
    const asset = await sketch.open({ meshes: [sketch.triangle(UP)], nodes });
    const seen = [];
    const step =
      (_primitive, { mesh }) =>
      async (geometry) => {
        seen.push([mesh, geometry.targets.length]);
        return geometry;
      };
    const posed = await freezePose(await derive(asset, step));
    expect((await worldVertices(posed)).map((positions) => positions[2])).toEqual([0, 2, 2]);
    expect(seen).toEqual([
      [0, 1],
      [0, 1],
    ]);
  });

  test('applies a sparse target, and never reads one of weight zero', async () => {
    const sketch = new Sketch();
    const mesh = sketch.triangle(UP, UP);
    const [absent, sparse] = mesh.primitives[0].targets.map(
      ({ POSITION }) => sketch.json.accessors[POSITION],
    );
    sketch.json.buffers[absent.bufferView].uri = 'absent.bin';
    const indices = { bufferView: sketch.accessor('SCALAR', Uint8Array.of(1)), componentType: 5121 };
    Object.assign(sparse, {
      bufferView: undefined,
      sparse: { count: 1, indices, values: { bufferView: sparse.bufferView } },
    });
    const asset = await sketch.open({ meshes: [{ ...mesh, weights: [0, 3] }] });
    expectClose((await load(asset)).positions, [0, 0, 0, 1, 0, 3, 0, 1, 0]);
    await expect(worldVertices(asset)).rejects.toThrow('absent.bin');
  });

  test('keeps faces outward under joints that mirror', async () => {
    const sketch = new Sketch();
    const mesh = sketch.boundTriangle();
    Object.assign(mesh.primitives[0].attributes, {
      NORMAL: sketch.accessor('VEC3', UP),
      TANGENT: sketch.accessor('VEC4', [1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1]),
    });
    const nodes = [{ mesh: 0, skin: 0 }, { scale: [-1, 1, 1] }];
    const posed = await freezePose(await sketch.open({ meshes: [mesh], nodes, skins: [{ joints: [1] }] }));
    const {
      value: { attributes, indices },
    } = await posed.primitives().next();
    expectClose(attributes.NORMAL.get(0), [0, 0, 1]);
    expectClose(attributes.TANGENT.get(0), [-1, 0, 0, -1]);
    expect(['021', '210', '102']).toContain(indices.array.join(''));
  });

  test('places a mesh without joints by its node, with a warning', async () => {
    const sketch = new Sketch();
    const nodes = [{ mesh: 0, skin: 0, translation: [1, 1, 1] }, {}];
    const asset = await sketch.open({ meshes: [sketch.triangle()], nodes, skins: [{ joints: [1] }] });
    expectClose((await load(asset)).positions, shifted(1, 1, 1));
    expect(asset.warnings).toMatchObject([{ code: 'UNUSED_SKIN', pointer: '/nodes/0/skin' }]);
  });

  test('names the primitive whose joint is out of range', async () => {
    const sketch = new Sketch();
    const bytes = sketch.bytes({
      meshes: [sketch.boundTriangle(1)],
      nodes: [{ mesh: 0, skin: 0 }],
      skins: [{ joints: [0] }],
    });
    await expect(load(bytes)).rejects.toMatchObject({
      code: 'INDEX_OUT_OF_RANGE',
      pointer: '/meshes/0/primitives/0',
      reason: 'vertex 0 is bound to joint 1, but the skin has 1',
    });
  });
});

test('a skin has its joints and matrices', async () => {
  const sketch = new Sketch();
  const inverse = [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 0, -1, 0, 1];
  const skins = [{ joints: [0], inverseBindMatrices: sketch.accessor('MAT4', [...inverse, ...inverse]) }];
  const skin = await (await restPose(await sketch.open({ nodes: [{ rotation: turn(90) }], skins }))).skin(0);
  expect(skin).toMatchObject({ joints: [0], inverseBindMatrices: new Float64Array(inverse) });
  expectClose(skin.jointMatrices, [0, 2, 0, 0, -2, 0, 0, 0, 0, 0, 2, 0, 1, 0, 0, 1]);
});

describe('the bounds of an animation', () => {
  const boundsOf = async (asset, options?) => (await loadAnimation(asset, 0)).bounds(options);

  test('hold what is deformed and what stands still', async () => {
    expect(await boundsOf(await puppet())).toEqual({ min: [0, 0, 0], max: [11, 101, 100] });
    expect(await boundsOf(await puppet(), { scene: 1 })).toBeNull();
  });

  test('are the same over more frames than one job takes', async () => {
    expect(await boundsOf(await puppet(), { fps: 600 })).toEqual({ min: [0, 0, 0], max: [11, 101, 100] });
  });

  test('reach between keyframes, and to keyframes between frames', async () => {
    const sketch = new Sketch();
    const channels = [
      [{ node: 0, path: 'rotation' }, [0, 1], sketch.accessor('VEC4', [...turn(-45), ...turn(45)])],
      [
        { node: 0, path: 'translation' },
        [0, 0.25, 0.5],
        sketch.accessor('VEC3', [0, 0, 0, 0, 0, 7, 0, 0, 0]),
      ],
    ];
    const asset = await sketch.open({
      meshes: [sketch.triangle()],
      nodes: [{ mesh: 0 }],
      animations: [sketch.animation(channels)],
    });
    const { min, max } = await boundsOf(asset, { fps: 2 });
    expectClose([...min, ...max], [-Math.SQRT1_2, -Math.SQRT1_2, 0, 1, 1, 7]);
  });

  test('hold every GPU instance', async () => {
    const sketch = new Sketch();
    const attributes = { TRANSLATION: sketch.accessor('VEC3', [0, 0, -1, 0, 0, 1]) };
    const grow = [{ node: 0, path: 'scale' }, [0, 1], sketch.accessor('VEC3', [1, 1, 1, 3, 3, 3])];
    const nodes = [{ mesh: 0, extensions: { EXT_mesh_gpu_instancing: { attributes } } }];
    const asset = await sketch.open({
      meshes: [sketch.triangle()],
      nodes,
      animations: [sketch.animation([grow])],
    });
    expect(await boundsOf(asset)).toEqual({ min: [0, 0, -3], max: [3, 3, 3] });
  });
});
