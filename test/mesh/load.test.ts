import { Document, NodeIO } from '@gltf-transform/core';
import { KHRMaterialsClearcoat } from '@gltf-transform/extensions';
import { getBounds } from '@gltf-transform/functions';
import validator from 'gltf-validator';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { inspect } from '../../lib/formats/inspect.js';
import { load } from '../../lib/formats/load.js';
import { open } from '../../lib/formats/open.js';
import { saveToBytes } from '../../lib/formats/save.js';
import { memoryFileSystem } from '../../lib/io/memory.js';
import { Mesh } from '../../lib/mesh/mesh.js';
import { corpusPath, describeCorpus, expectedFigures } from '../support/corpus.js';
import { expectFigures } from '../support/figures.js';
import { CUBE, largestDifference } from './shapes.js';

const io = new NodeIO().registerExtensions([KHRMaterialsClearcoat]);

function sceneBuilder() {
  const document = new Document();
  const buffer = document.createBuffer();
  const scene = document.createScene();
  const accessor = (array, type) => document.createAccessor().setArray(array).setType(type).setBuffer(buffer);
  const positions = accessor(Float32Array.from(CUBE.positions), 'VEC3');
  const primitive = (indices = CUBE.indices) =>
    document
      .createPrimitive()
      .setAttribute('POSITION', positions)
      .setIndices(accessor(Uint16Array.from(indices), 'SCALAR'));
  const show = (...primitives) => {
    const node = document.createNode().setMesh(document.createMesh());
    for (const each of primitives) node.getMesh().addPrimitive(each);
    scene.addChild(node);
    return node;
  };
  return { document, scene, accessor, primitive, show, bytes: () => io.writeBinary(document) };
}

const pixelOf = async (mesh, slot) => [...(await mesh.image(slot.image).pixels()).data];

/** Two faces with textured materials, and one with none. The file's first material is not shown. */
async function texturedScene(shade = 10) {
  const built = sceneBuilder();
  const { document, accessor, show } = built;
  const uvs = accessor(new Float32Array(16), 'VEC2');
  const primitive = (indices) => built.primitive(indices).setAttribute('TEXCOORD_0', uvs);
  const texture = async (r) => {
    const png = await sharp({ create: { width: 1, height: 1, channels: 3, background: { r, g: 0, b: 0 } } })
      .png()
      .toBuffer();
    return document.createTexture().setImage(png).setMimeType('image/png').setURI(`${r}.png`);
  };
  document.createMaterial('unused').setBaseColorTexture(await texture(1));
  const wood = document.createMaterial('wood').setBaseColorTexture(await texture(shade));
  const coat = document
    .createExtension(KHRMaterialsClearcoat)
    .createClearcoat()
    .setClearcoatTexture(await texture(shade + 1));
  const paint = document.createMaterial('paint').setExtension('KHR_materials_clearcoat', coat);
  show(primitive([0, 1, 2]).setMaterial(paint), primitive([0, 2, 3]), primitive([4, 5, 6]).setMaterial(wood));
  return built;
}

test('bakes nested, repeated and mirrored nodes', async () => {
  const { document, scene, primitive, show, bytes } = sceneBuilder();
  const parent = show(primitive()).setRotation([0, 0.6, 0, 0.8]).setTranslation([5, 0, 0]);
  parent.addChild(
    document.createNode().setMesh(parent.getMesh()).setScale([-1, 2, 3]).setTranslation([-2, 0, 0]),
  );
  const mesh = await load(await bytes());
  const { min, max } = getBounds(scene);
  expect(largestDifference([...mesh.bounds.min, ...mesh.bounds.max], [...min, ...max])).toBeLessThan(1e-6);
  expect(mesh).toMatchObject({ vertexCount: 16, faceCount: 24, normals: undefined, warnings: [] });
  expect(mesh.volume).toBeCloseTo(7, 4);
});

test('triangulates strips, leaves out lines with one warning, and takes only the vertices in use', async () => {
  const { primitive, show, bytes } = sceneBuilder();
  show(primitive([0, 6]).setMode(1), primitive([0, 1, 3, 2]).setMode(5), primitive([7]).setMode(0));
  const mesh = await load(await bytes());
  expect(mesh).toMatchObject({ vertexCount: 4, faceCount: 2, area: 1, size: [1, 1, 0] });
  expect(mesh.warnings).toMatchObject([{ code: 'NOT_TRIANGLES', pointer: '/meshes/0/primitives/0' }]);
});

test('keeps the normals of the file, and completes them', async () => {
  const { accessor, primitive, show, bytes } = sceneBuilder();
  const normals = accessor(
    new Float32Array(24).map((_, at) => Number(at % 3 === 0)),
    'VEC3',
  );
  show(primitive().setAttribute('NORMAL', normals), primitive());
  const [flat, smooth] = [await load(await bytes()), await load(await bytes(), { normals: 'smooth' })];
  expect([flat.vertexCount, smooth.vertexCount]).toEqual([8 + 24, 8 + 8]);
  expect(smooth.vertex(0).normal).toEqual([1, 0, 0]);
  expect(smooth.vertex(8).normal[0]).toBeCloseTo(-Math.sqrt(1 / 3), 6);
});

test('welds and cleans across nodes, and then computes normals', async () => {
  const { primitive, show, bytes } = sceneBuilder();
  show(primitive());
  show(primitive()).setTranslation([0.001, 0, 0]);
  const mesh = await load(await bytes(), { weld: { tolerance: 0.01 }, clean: true, normals: 'flat' });
  expect(mesh).toMatchObject({ vertexCount: 24, faceCount: 12, removed: { duplicateFaces: 12 } });
});

test('welds STL unless told not to', async () => {
  const facets = Array.from({ length: 12 }, (_, face) => {
    const corners = CUBE.indices
      .slice(3 * face, 3 * face + 3)
      .map((vertex) => CUBE.positions.slice(3 * vertex, 3 * vertex + 3));
    if (face === 0) corners[0][0] = 1e-5;
    const lines = corners.map((corner) => `vertex ${corner.join(' ')}\n`).join('');
    return `facet normal 0 0 0\nouter loop\n${lines}endloop\nendfacet\n`;
  });
  const stl = Buffer.from(
    `solid a\n${facets.slice(0, 5).join('')}endsolid\nsolid b\n${facets.slice(5).join('')}endsolid\n`,
  );
  const meshes = await Promise.all(
    [undefined, false, { tolerance: 1e-4 }].map((weld) => load(stl, { weld })),
  );
  expect(meshes.map(({ vertexCount }) => vertexCount)).toEqual([9, 36, 8]);
  expect(await meshes[2].isWatertight()).toBe(true);
});

test('takes the scene asked for, even an empty one', async () => {
  const { document, primitive, show, bytes } = sceneBuilder();
  show(primitive());
  document.createScene();
  const mesh = await load(await bytes(), { scene: 1, weld: true, clean: true, normals: 'smooth' });
  expect(mesh).toMatchObject({ positions: new Float32Array(0), indices: new Uint32Array(0), bounds: null });
  await expect(load(await bytes(), { scene: 2 })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  await expect(load(await bytes(), { normals: true })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});

test('refuses what is over the limits, and a small file whose instances add up to gigabytes', async () => {
  const { document, scene, primitive, show, bytes } = sceneBuilder();
  const mesh = show(primitive(new Array(30_000).fill(0))).getMesh();
  for (const limits of [{ maxDecodedBytes: 130_000 }, { maxDecodedBytes: 100_000 }]) {
    await expect(load(await bytes(), { limits })).rejects.toThrow(
      /bytes of one mesh exceed limits.maxDecodedBytes/,
    );
  }
  for (let node = 0; node < 10_000; node++) scene.addChild(document.createNode().setMesh(mesh));
  await expect(load(await bytes())).rejects.toThrow(/limits.maxExpansion/);
});

describe('materials', () => {
  test('are those in use, and their images outlive the asset', async () => {
    const asset = await open(await (await texturedScene()).bytes());
    const mesh = await load(asset);
    await asset.close();
    const [wood, paint] = mesh.materials;
    expect([wood.name, paint.name, ...mesh.faceMaterials]).toEqual(['wood', 'paint', 1, -1, 0]);
    expect(await pixelOf(mesh, wood.baseColorTexture)).toEqual([10, 0, 0, 255]);
    expect(await pixelOf(mesh, paint.extensions.KHR_materials_clearcoat.clearcoatTexture)).toEqual([
      11, 0, 0, 255,
    ]);
  });

  test('keep their faces and textures through merging, welding and a round trip as an Asset', async () => {
    const meshes = await Promise.all(
      [10, 20].map(async (shade) => load(await (await texturedScene(shade)).bytes())),
    );
    const welded = await (await Mesh.merge(meshes)).weld();
    const asset = await welded.toAsset();
    const { primitives } = asset.gltf.meshes[0];
    expect(primitives.map(({ material }) => material)).toEqual([undefined, 0, 1, 2, 3]);
    expect(asset.gltf.accessors[primitives[1].attributes.POSITION]).toMatchObject({
      count: 3,
      min: [0, 0, 1],
      max: [1, 1, 1],
    });

    const again = await load(asset);
    await asset.close();
    expect([again.faceCount, again.area]).toEqual([6, 3]);
    const { vertices, material } = again.face(4);
    expect(vertices.map((vertex) => again.vertex(vertex).position[2])).toEqual([1, 1, 1]);
    expect(await pixelOf(again, material.baseColorTexture)).toEqual([20, 0, 0, 255]);
    expect(await pixelOf(welded, welded.materials[0].baseColorTexture)).toEqual([10, 0, 0, 255]);
  });

  test('are saved as a valid GLB that glTF-Transform reads', async () => {
    const mesh = await load(await (await texturedScene()).bytes(), { normals: 'flat' });
    const glb = await saveToBytes(mesh, { format: 'glb' });
    expect(
      (await validator.validateBytes(glb)).issues.messages.filter(({ severity }) => severity === 0),
    ).toEqual([]);
    const [bare, wood, paint] = (await io.readBinary(glb)).getRoot().listMeshes()[0].listPrimitives();
    expect(bare.getMaterial()).toBeNull();
    expect(wood.getAttribute('POSITION').getArray()).toEqual(Float32Array.from(CUBE.positions.slice(12, 21)));
    const coat = paint.getMaterial().getExtension('KHR_materials_clearcoat').getClearcoatTexture();
    expect([...(await sharp(coat.getImage()).raw().toBuffer())]).toEqual([11, 0, 0]);
  });

  test('load with a warning where an image is missing or an extension unknown', async () => {
    const { json, resources } = await io.writeJSON((await texturedScene()).document);
    json.materials[1].extensions = { ACME_grain: { texture: { index: 0 } } };
    json.extensionsUsed.push('ACME_grain');
    const { '10.png': _missing, ...files } = resources;
    const fs = memoryFileSystem({ ...files, 'scene.gltf': Buffer.from(JSON.stringify(json)) });
    const mesh = await load('scene.gltf', { fs });
    expect(mesh.warnings.map(({ code }) => code)).toEqual(
      expect.arrayContaining(['EXTENSION_DROPPED', 'MISSING_IMAGE']),
    );
    expect(mesh.materials[0].extensions).toEqual({});
    await expect(pixelOf(mesh, mesh.materials[0].baseColorTexture)).rejects.toMatchObject({
      code: 'NOT_FOUND',
    });
  });
});

describeCorpus('the corpus', () => {
  test.each(Object.entries(expectedFigures))('%s', async (name, expected) => {
    await using asset = await open(corpusPath(name), { root: corpusPath('') });
    const mesh = await load(asset);
    const deforms = asset.gltf.skins || asset.gltf.meshes?.some(({ primitives }) => primitives[0]?.targets);
    const hasOthers = mesh.warnings.some(({ code }) => code === 'NOT_TRIANGLES');
    const figures = deforms
      ? { triangles: expected.triangles }
      : { ...expected, ...(hasOthers && { bounds: undefined }) };
    expectFigures({ ...mesh, triangles: mesh.faceCount }, figures);
    expect((await inspect(await mesh.toAsset())).triangles).toBe(mesh.faceCount);
  });
});
