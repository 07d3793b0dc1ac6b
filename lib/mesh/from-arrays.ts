import { FileContext } from '../context.js';
import { Draft } from '../edit/draft.js';
import { checkArgument, locate, MeshlodeError } from '../errors.js';
import { checkDocument } from '../gltf/check/index.js';
import { copyJson } from '../gltf/json.js';
import type { GltfMaterial } from '../gltf/types.js';
import { DEFAULT_LIMITS } from '../limits.js';
import { AccessorData, type Attributes, componentCount, type ElementType, Mode } from '../native/geometry.js';
import { copyToNative } from '../native/memory.js';
import { mergeGeometry } from '../native/merge.js';
import { holdsForAll, type MeshContent, NO_MATERIAL } from './content.js';
import { type Palette, paletteOf } from './palette.js';

/** What `Mesh.from` copies. Each list of numbers is a plain or a typed array. */
export interface MeshArrays {
  /** x, y and z of each vertex. */
  positions: ArrayLike<number>;
  /** Three vertices for each face, counter-clockwise. Default: the vertices in order. */
  indices?: ArrayLike<number>;
  /** x, y and z for each vertex. */
  normals?: ArrayLike<number>;
  /** u and v for each vertex. */
  uvs?: ArrayLike<number>;
  /** Linear RGB or RGBA for each vertex, from 0 to 1. */
  colors?: ArrayLike<number>;
  /** As glTF has them, without textures: `AssetBuilder` adds those. */
  materials?: readonly GltfMaterial[];
  /** For each face, an index into `materials`, or -1 for none. Default: the first material, if there is one. */
  faceMaterials?: ArrayLike<number>;
}

export async function contentOfArrays(arrays: MeshArrays, signal?: AbortSignal): Promise<MeshContent> {
  checkArgument(typeof arrays === 'object' && arrays !== null, 'arrays', 'an object', arrays);
  const attributes = await attributesOf(arrays, signal);
  const palette = await paletteOfMaterials(arrays.materials ?? [], signal);
  const materialCount = palette.gltf.materials?.length ?? 0;

  const vertexCount = attributes.POSITION.count;
  const cornerCount = arrays.indices === undefined ? vertexCount : lengthOf('indices', arrays.indices);
  checkArgument(cornerCount % 3 === 0, 'the number of corners', 'a multiple of 3', cornerCount);
  let indices: AccessorData | undefined;
  if (arrays.indices !== undefined) {
    await checkWholeNumbers('indices', arrays.indices, 0, vertexCount, signal);
    indices = new AccessorData(await copyAs(Uint32Array, arrays.indices, signal), 'SCALAR');
  }
  let faceMaterials: Int32Array | undefined;
  if (arrays.faceMaterials !== undefined) {
    checkLength('faceMaterials', arrays.faceMaterials, cornerCount / 3);
    await checkWholeNumbers('faceMaterials', arrays.faceMaterials, NO_MATERIAL, materialCount, signal);
    faceMaterials = await copyAs(Int32Array, arrays.faceMaterials, signal);
  }

  const geometry = { mode: Mode.TRIANGLES, attributes, indices, targets: [] };
  const part = { geometry, faceMaterials, material: materialCount > 0 ? 0 : NO_MATERIAL };
  return { ...(await mergeGeometry([part], { limits: DEFAULT_LIMITS, signal })), palette, warnings: [] };
}

async function attributesOf(
  { positions, normals, uvs, colors }: MeshArrays,
  signal?: AbortSignal,
): Promise<Attributes> {
  const count = lengthOf('positions', positions) / 3;
  checkArgument(Number.isInteger(count), 'positions.length', 'a multiple of 3', positions.length);
  const inputs: [string, string, ArrayLike<number> | undefined, ElementType][] = [
    ['POSITION', 'positions', positions, 'VEC3'],
    ['NORMAL', 'normals', normals, 'VEC3'],
    ['TEXCOORD_0', 'uvs', uvs, 'VEC2'],
    ['COLOR_0', 'colors', colors, colors?.length === 3 * count ? 'VEC3' : 'VEC4'],
  ];
  const attributes: Attributes = {};
  for (const [semantic, name, values, type] of inputs) {
    if (values === undefined) continue;
    checkLength(name, values, count * componentCount(type));
    attributes[semantic] = new AccessorData(await copyAs(Float32Array, values, signal), type);
  }
  return attributes;
}

async function paletteOfMaterials(
  materials: readonly GltfMaterial[],
  signal?: AbortSignal,
): Promise<Palette> {
  checkArgument(Array.isArray(materials), 'materials', 'an array', materials);
  const draft = new Draft();
  if (materials.length === 0) return paletteOf(draft, DEFAULT_LIMITS);
  // What a file is forgiven is a mistake in a call.
  const refuse = (reason: string, pointer: string | undefined): never => {
    throw new MeshlodeError('INVALID_ARGUMENT', reason, { pointer });
  };
  const context = new FileContext(undefined, {
    onWarning: ({ message, pointer }) => refuse(message, pointer),
  });
  const extensionsUsed = [
    ...new Set(materials.flatMap((material) => Object.keys(material?.extensions ?? {}))),
  ];
  const document = { ...draft.gltf, extensionsUsed, materials: await copyJson(materials, signal) };
  const checked = await checkDocument(document, undefined, context, signal).catch((error: unknown) => {
    const failure = locate(error);
    if (failure.code !== 'INVALID_GLTF') throw failure;
    return refuse(failure.reason, failure.pointer);
  });
  draft.gltf.materials = checked.materials;
  return paletteOf(draft, DEFAULT_LIMITS);
}

function lengthOf(name: string, values: ArrayLike<number>): number {
  const isList = Array.isArray(values) || (ArrayBuffer.isView(values) && 'length' in values);
  checkArgument(
    isList && (values.length === 0 || typeof values[0] === 'number'),
    name,
    'an array of numbers',
    values,
  );
  return values.length;
}

function checkLength(name: string, values: ArrayLike<number>, length: number): void {
  checkArgument(lengthOf(name, values) === length, `${name}.length`, String(length), values.length);
}

async function checkWholeNumbers(
  name: string,
  values: ArrayLike<number>,
  first: number,
  end: number,
  signal?: AbortSignal,
): Promise<void> {
  let last: unknown;
  const inRange = (value: number): boolean => {
    last = value;
    return Number.isInteger(value) && value >= first && value < end;
  };
  const valid = await holdsForAll(values, inRange, signal);
  checkArgument(valid, `each of ${name}`, `a whole number from ${first} and below ${end}`, last);
}

function copyAs<T extends Float32Array | Uint32Array | Int32Array>(
  Type: new (values: ArrayLike<number>) => T,
  values: ArrayLike<number>,
  signal?: AbortSignal,
): Promise<T> {
  return copyToNative(values instanceof Type ? values : new Type(values), signal);
}
