// OBJ, STL and PLY, from a path to typed arrays, against three.js's loaders.
import { readFileSync } from 'node:fs';
import { digestCorners, digestPrimitives } from '../digest.js';
import { importMeshlode, loader } from '../peers/meshlode.js';
import { geometriesOf, primitiveOf, readArrayBuffer } from '../peers/three.js';
import * as scenes from '../scenes/other-formats.js';

async function threeLoader(name) {
  const loaders = await import(`three/addons/loaders/${name}.js`);
  return new loaders[name]();
}

async function threeObj(path) {
  const parser = await threeLoader('OBJLoader');
  return async () => geometriesOf(parser.parse(readFileSync(path, 'utf8'))).map(primitiveOf);
}

async function threePly(path) {
  const parser = await threeLoader('PLYLoader');
  return async () => [primitiveOf(parser.parse(readArrayBuffer(path)))];
}

/** Without the facet normals, so that both weld by position. */
async function threeStl(path) {
  const parser = await threeLoader('STLLoader');
  const { mergeVertices } = await import('three/addons/utils/BufferGeometryUtils.js');
  return async () => [
    primitiveOf(mergeVertices(parser.parse(readArrayBuffer(path)).deleteAttribute('normal'))),
  ];
}

async function loadWelded(path) {
  const { load } = await importMeshlode();
  return async () => {
    const { positions, indices } = await load(path);
    return [{ attributes: { POSITION: positions }, indices }];
  };
}

const reading = (name, title, scene, meshlode, three, ratio, digest = digestPrimitives) => ({
  name,
  title,
  scene,
  contenders: { meshlode, 'three.js': three },
  digest,
  targets: { ratio, delay: 50 },
});

export default [
  // three.js gives every corner a vertex of its own, and meshlode shares them.
  reading('obj', 'OBJ, 2 M triangles, 209 MB', scenes.obj, loader(), threeObj, 25, digestCorners),
  reading('stl', 'binary STL, 2 M triangles, 100 MB, welded', scenes.binaryStl, loadWelded, threeStl, 20),
  reading('stl-ascii', 'the same as ASCII', scenes.asciiStl, loadWelded, threeStl),
  reading('ply', 'binary PLY, 2 M triangles', scenes.binaryPly, loader(), threePly),
  reading('ply-ascii', 'the same as ASCII', scenes.asciiPly, loader(), threePly),
];
