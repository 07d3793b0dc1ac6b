// The extensions that 3D Tiles brings, through every step.
import { describe, expect, test } from 'vitest';
import { inspect, open, saveToBytes, steps } from '../../../lib/index.js';
import { bufferOf } from '../../support/gltf-maker.js';
import { jsonOf } from '../../support/gltf-readers.js';
import { addSheet, primitivesOf, SceneMaker, sheets } from '../../support/scenes.js';
import { after, EVERY_STEP } from './steps.js';

/** Two sheets. The first has the extensions, and its triangles in an order that every step would improve on. */
function extended(extend) {
  const maker = new SceneMaker();
  addSheet(maker, 8);
  addSheet(maker, 9, 2);
  const [primitive] = maker.json.meshes[0].primitives;
  const cells = Array.from({ length: 49 }, (_, at) => (at * 20 + 9) % 49).map(
    (at) => at + Math.floor(at / 7),
  );
  primitive.indices = maker.accessor(Uint16Array.from(cells.flatMap((at) => [at, at + 1, at + 8])));
  primitive.extensions = extend(maker, primitive);
  maker.json.extensionsUsed = Object.keys(primitive.extensions);
  return maker;
}

async function extendedPrimitiveOf(glb) {
  const asset = await open(glb);
  const extensionsOf = ({ mesh, index }) => asset.gltf.meshes[mesh].primitives[index].extensions ?? {};
  const primitive = (await primitivesOf(asset)).find((one) =>
    Object.keys(extensionsOf(one)).some((name) => !name.startsWith('KHR_')),
  );
  return { asset, primitive, extensions: extensionsOf(primitive) };
}

/** Which vertex of the sheet each one was, by its place among all. */
function originsOf({ attributes: { POSITION } }) {
  const points = Array.from({ length: POSITION.count }, (_, at) => POSITION.get(at));
  const [columns, rows] = [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return values.map((value) => Math.round((7 * (value - low)) / (high - low)));
  });
  return columns.map((column, at) => column + 8 * rows[at]);
}

const EDGES = [0, 1, 17, 9, 54, 55];

describe.each(EVERY_STEP)('after %s', (name, step) => {
  test.each(['CESIUM_primitive_outline', 'ACME_seams'])('%s joins the same corners', async (extension) => {
    const maker = extended((one) => ({ [extension]: { indices: one.accessor(Uint16Array.from(EDGES)) } }));
    const { glb, codes } = await after(step, maker);
    const { asset, primitive, extensions } = await extendedPrimitiveOf(glb);
    const origins = originsOf(primitive);
    const { array } = await asset.readAccessor(extensions[extension].indices);
    expect(Array.from(array, (vertex) => origins[vertex])).toEqual(EDGES);
    if (name === 'simplify' || (name === 'weld' && extension === 'ACME_seams'))
      expect(codes).toEqual(['VERTEX_ORDER_KEPT']);
    else if (extension !== 'ACME_seams') expect(codes).toEqual([]);
    if (['draco', 'meshopt'].includes(name)) expect(codes).toEqual([]);
  });

  test('EXT_mesh_manifold names the very accessors of its primitive', async () => {
    const maker = extended(() => ({}));
    const [mesh] = maker.json.meshes;
    const { attributes, indices } = mesh.primitives[0];
    mesh.extensions = {
      EXT_mesh_manifold: { manifoldPrimitive: { attributes: { POSITION: attributes.POSITION }, indices } },
    };
    maker.json.extensionsUsed = ['EXT_mesh_manifold'];
    const { primitives, extensions } = jsonOf((await after(step, maker)).glb).meshes.find(
      (one) => one.extensions,
    );
    expect(primitives[0]).toMatchObject(extensions.EXT_mesh_manifold.manifoldPrimitive);
  });

  test('implicit feature IDs name the same vertices', async () => {
    const maker = extended(() => ({ EXT_mesh_features: { featureIds: [{ featureCount: 64 }] } }));
    const { primitive } = await extendedPrimitiveOf((await after(step, maker)).glb);
    expect(originsOf(primitive)).toEqual([...Array(64).keys()]);
  });

  test('feature IDs, property attributes and property tables are exact', async () => {
    const heights = Float64Array.of(1.5, Math.PI);
    const maker = extended((one, { attributes }) => {
      const byVertex = (valueAt) => one.floats(Array.from({ length: 64 }, (_, at) => valueAt(at)));
      attributes._FEATURE_ID_0 = byVertex((at) => 1001 * at);
      attributes._HEAT = byVertex((at) => at / 3);
      one.view(new Uint8Array(12 - (one.bin.length % 8)));
      one.view(new Uint8Array(4));
      const propertyTables = [
        { class: 'a', count: 2, properties: { height: { values: one.view(heights) } } },
      ];
      const propertyAttributes = [{ class: 'a', properties: { heat: { attribute: '_HEAT' } } }];
      one.json.extensions = { EXT_structural_metadata: { propertyTables, propertyAttributes } };
      return {
        EXT_mesh_features: { featureIds: [{ featureCount: 64, attribute: 0, propertyTable: 0 }] },
        EXT_structural_metadata: { propertyAttributes: [0] },
      };
    });
    const { glb, codes } = await after(step, maker);
    const { asset, primitive } = await extendedPrimitiveOf(glb);
    const ids = [...primitive.attributes._FEATURE_ID_0.array];
    if (name !== 'simplify') expect(ids).toEqual(originsOf(primitive).map((origin) => 1001 * origin));
    expect([...primitive.attributes._HEAT.array]).toEqual(ids.map((id) => Math.fround(id / 1001 / 3)));
    const { values } = asset.gltf.extensions.EXT_structural_metadata.propertyTables[0].properties.height;
    expect(asset.gltf.bufferViews[values].byteOffset % 8 || 0).toBe(0);
    expect(bufferOf(await asset.readBufferView(values))).toEqual(bufferOf(heights));
    expect(codes.filter((code) => code !== 'RATIO_NOT_REACHED')).toEqual([]);
  });
});

test('what has an outline is compressed too, also after a step has changed it', async () => {
  const maker = extended((one) => ({
    CESIUM_primitive_outline: { indices: one.accessor(Uint16Array.of(0, 1)) },
  }));
  const changed = await steps.dequantize(await steps.weld(await maker.open()));
  const { meshes } = jsonOf(await saveToBytes(await steps.draco(changed)));
  expect(meshes.map(({ primitives }) => Object.keys(primitives[0].extensions))).toEqual([
    ['CESIUM_primitive_outline', 'KHR_draco_mesh_compression'],
    ['KHR_draco_mesh_compression'],
  ]);
});

describe('an outline', () => {
  const SQUARE = [0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 0, 0, 1, 1, 0, 0, 1, 0];
  function outlined(positions, ends, indices = undefined) {
    const maker = new SceneMaker();
    const extensions = { CESIUM_primitive_outline: { indices: maker.accessor(Uint16Array.from(ends)) } };
    maker.shownMesh(positions, indices && Uint16Array.from(indices), { extensions });
    maker.json.extensionsUsed = Object.keys(extensions);
    return maker;
  }

  /** For each primitive, its number of vertices and the x and y of its outline's ends. */
  async function outlinesOf(glb) {
    const asset = await open(glb);
    const outlineOf = async ({ mesh, index, attributes: { POSITION } }) => {
      const { indices } = asset.gltf.meshes[mesh].primitives[index].extensions.CESIUM_primitive_outline;
      const ends = Array.from((await asset.readAccessor(indices)).array, (end) => POSITION.get(end));
      return [POSITION.count, ends.map(([x, y]) => `${Math.round(x)}${Math.round(y)}`).join(' ')];
    };
    return Promise.all((await primitivesOf(asset)).map(outlineOf));
  }

  const AROUND = [0, 1, 1, 2, 4, 5, 5, 3];
  const welded = (asset) => steps.weld(asset);
  test.each([
    ['weld', 4, welded],
    ['weld, settling and meshopt', 4, async (one) => steps.meshopt(await steps.prune(await welded(one)))],
    ['weld, clean and Draco', 4, async (one) => steps.draco(await steps.clean(await welded(one)))],
    ['weld with a tolerance', 6, (asset) => steps.weld(asset, { tolerance: 0.1 })],
  ])('follows %s', async (_, vertices, step) => {
    const { glb, codes } = await after(step, outlined(SQUARE, AROUND));
    expect(await outlinesOf(glb)).toEqual([[vertices, '00 10 10 11 11 01 01 00']]);
    expect(codes).toEqual(vertices === 6 ? ['VERTEX_ORDER_KEPT'] : []);
  });

  test('lies on both sides of an edge that flat normals split', async () => {
    const roof = outlined([0, 0, 0, 1, 0, 1, 1, 1, 0, 0, 1, 1], [2, 0], [0, 1, 2, 0, 2, 3]);
    const { glb } = await after((asset) => steps.normals(asset, { shading: 'flat' }), roof);
    expect(await outlinesOf(glb)).toEqual([[6, '11 00 11 00']]);
  });

  test('is kept by each of the primitives that share vertices', async () => {
    const maker = outlined(SQUARE, [0, 1], [0, 1, 2]);
    const { primitives } = maker.json.meshes[0];
    primitives.push({
      ...primitives[0],
      indices: maker.accessor(Uint16Array.of(3, 4, 5)),
      extensions: { CESIUM_primitive_outline: { indices: maker.accessor(Uint16Array.of(4, 5, 5, 999)) } },
    });
    const { glb, codes } = await after(steps.meshopt, maker);
    expect(await outlinesOf(glb)).toEqual([
      [3, '00 10'],
      [3, '11 01'],
    ]);
    expect(codes).toEqual([]);
  });

  test('goes with the last triangle that has it', async () => {
    const { glb } = await after(steps.clean, outlined(SQUARE, [0, 3], [0, 1, 2, 0, 3, 5]));
    const { meshes, accessors, extensionsUsed } = jsonOf(glb);
    expect([meshes[0].primitives[0].extensions, extensionsUsed, accessors.length]).toEqual([
      undefined,
      undefined,
      2,
    ]);
  });
});

describe('CESIUM_RTC', () => {
  const center = [6378137, 20, -300];
  function onTheGlobe(scenes = undefined) {
    const maker = sheets(2, 4);
    const names = ['CESIUM_RTC'];
    Object.assign(maker.json, {
      extensionsUsed: names,
      extensionsRequired: names,
      extensions: { CESIUM_RTC: { center } },
    });
    if (scenes) Object.assign(maker.json, { scenes, scene: undefined });
    return maker;
  }
  const cornerOf = async (input) => (await inspect(input)).bounds.min;
  const near = (values) => values.map((value) => expect.closeTo(value, 2));

  test.each([
    ['one scene', undefined],
    ['scenes that share a root', [{ nodes: [0] }, { nodes: [0, 1] }]],
    ['no scene', []],
  ])('is in the bounds, and is written as it came: %s', async (_, scenes) => {
    const glb = await saveToBytes(await onTheGlobe(scenes).open());
    expect(await cornerOf(glb)).toEqual(center);
    const { extensions, extensionsRequired, nodes } = jsonOf(glb);
    expect([extensions, extensionsRequired]).toEqual([{ CESIUM_RTC: { center } }, ['CESIUM_RTC']]);
    expect(nodes.filter(({ translation }) => translation)).toEqual([]);
    expect(jsonOf(await saveToBytes(await open(glb))).nodes).toEqual(nodes);
  });

  test.each(EVERY_STEP)('counts once after %s', async (name, step) => {
    const { glb } = await after(step, onTheGlobe());
    expect(await cornerOf(glb)).toEqual(
      near(center.map((value) => (name === 'transform' ? 2 * value : value))),
    );
    expect(jsonOf(glb).extensions?.CESIUM_RTC).toEqual(
      ['transform', 'portable'].includes(name) ? undefined : { center },
    );
  });
});
