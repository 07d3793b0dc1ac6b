import { readFileSync } from 'node:fs';
import { createDracoDecoder } from './draco3d.js';
import { toPackedFloats } from './unpack.js';

const SEMANTICS = { position: 'POSITION', normal: 'NORMAL', uv: 'TEXCOORD_0' };

/** One read, and no copy. */
export function readArrayBuffer(path) {
  const { buffer, byteOffset, length } = readFileSync(path);
  return length === buffer.byteLength ? buffer : buffer.slice(byteOffset, byteOffset + length);
}

/** three.js's DRACOLoader needs a browser's workers, so this stands in with the same WebAssembly decoder. */
async function createDracoLoader() {
  const { BufferAttribute, BufferGeometry } = await import('three');
  const decode = await createDracoDecoder();
  return {
    preload() {},
    decodeDracoFile(buffer, onLoad, ids) {
      const { count, attributes, indices } = decode(new Int8Array(buffer), ids);
      const geometry = new BufferGeometry().setIndex(new BufferAttribute(indices, 1));
      for (const [name, array] of Object.entries(attributes))
        geometry.setAttribute(name, new BufferAttribute(array, array.length / count));
      onLoad(geometry);
    },
  };
}

export async function createGltfLoader() {
  const { GLTFLoader } = await import('three/addons/loaders/GLTFLoader.js');
  const { MeshoptDecoder } = await import('three/addons/libs/meshopt_decoder.module.js');
  await MeshoptDecoder.ready;
  return new GLTFLoader().setMeshoptDecoder(MeshoptDecoder).setDRACOLoader(await createDracoLoader());
}

function floatsOf({ array, count, itemSize: size, normalized, data, offset }) {
  return toPackedFloats(array, { count, size, normalized, stride: data?.stride, offset });
}

export function primitiveOf({ attributes, index, morphAttributes }) {
  return {
    attributes: Object.fromEntries(
      Object.entries(attributes).map(([name, attribute]) => [SEMANTICS[name], floatsOf(attribute)]),
    ),
    indices: index?.array,
    targets: morphAttributes.position?.map((target) => ({ POSITION: floatsOf(target) })),
  };
}

export function geometriesOf(object) {
  const geometries = [];
  object.traverse(({ geometry }) => geometry && geometries.push(geometry));
  return geometries;
}

export const loader =
  ({ weld = false } = {}) =>
  async (path) => {
    const gltfLoader = await createGltfLoader();
    const { mergeVertices } = await import('three/addons/utils/BufferGeometryUtils.js');
    return async () => {
      const { scene } = await gltfLoader.parseAsync(readArrayBuffer(path), '');
      return geometriesOf(scene).map((geometry) => primitiveOf(weld ? mergeVertices(geometry) : geometry));
    };
  };
