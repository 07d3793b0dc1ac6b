// Gaussian splats in PLY. The conversions are in native/core/formats/{ply,write}/splats.h.
import { isDerived } from '../../asset/derivation.js';
import type { AssetParts } from '../../asset/parts.js';
import { SPLAT_HARMONICS, SplatAttribute } from '../../gltf/extensions/splats.js';
import type { GltfPrimitive } from '../../gltf/types.js';
import type { ByteSource } from '../../io/byte-source.js';

/** What a file of splats holds, as the extension says it. */
export const SPLAT_SETTINGS = { kernel: 'ellipse', colorSpace: 'srgb_rec709_display' } as const;

const SHAPE = [SplatAttribute.OPACITY, SplatAttribute.SCALE, SplatAttribute.ROTATION];

/** In the order of SplatSlot in native/core/formats/write/encode.h. */
export const SPLAT_SLOTS: readonly string[] = [...SHAPE, ...SPLAT_HARMONICS];

/**
 * A unit quaternion has lost its length, and an opacity of 1 its logit. So that PLY to PLY keeps every value, those
 * of the file stay for as long as the attributes that were made of them.
 */
const storedShapes = new WeakMap<ByteSource, { sources: unknown[]; values: Float32Array }>();

function sourcesOfShape(
  { gltf, buffers }: AssetParts,
  { attributes }: GltfPrimitive,
): (ByteSource | undefined)[] {
  return SHAPE.map((semantic) => {
    const { bufferView = -1, byteOffset, sparse } = gltf.accessors?.[attributes[semantic]] ?? {};
    const view = gltf.bufferViews?.[bufferView];
    return view && !view.byteOffset && !byteOffset && !sparse ? buffers[view.buffer] : undefined;
  });
}

export function rememberStoredShapes(
  parts: AssetParts,
  primitive: GltfPrimitive,
  values: Float32Array,
): void {
  const sources = sourcesOfShape(parts, primitive);
  storedShapes.set(sources[0] as ByteSource, { sources, values });
}

/** Eight values for each splat, if the primitive's shapes are still those that were read from a PLY file. */
export function storedShapesOf(parts: AssetParts, primitive: GltfPrimitive): Float32Array | undefined {
  if (isDerived(primitive) || primitive.indices !== undefined) return undefined;
  const sources = sourcesOfShape(parts, primitive);
  const stored = sources[0] && storedShapes.get(sources[0]);
  return stored?.sources.every((source, at) => source === sources[at]) ? stored.values : undefined;
}

/** How many harmonics the whole degrees of a primitive have. */
export function harmonicCountOf({ attributes }: GltfPrimitive): number {
  const present = SPLAT_HARMONICS.findIndex((semantic) => attributes[semantic] === undefined);
  return present === -1 ? SPLAT_HARMONICS.length : Math.floor(Math.sqrt(present)) ** 2;
}

/** The names of what the writer puts after a splat's normal. */
export function splatPropertyNames(harmonics: number): string[] {
  const numbered = (stem: string, length: number): string[] =>
    Array.from({ length }, (_, at) => `${stem}_${at}`);
  const rest = numbered('f_rest', 3 * (harmonics - 1));
  return [...numbered('f_dc', 3), ...rest, 'opacity', ...numbered('scale', 3), ...numbered('rot', 4)];
}

/** Whether a matrix only turns, mirrors, scales evenly and moves, which is all that splats can follow. */
export function keepsShapes(matrix: Float64Array): boolean {
  const dot = (a: number, b: number): number =>
    matrix[a] * matrix[b] + matrix[a + 1] * matrix[b + 1] + matrix[a + 2] * matrix[b + 2];
  const faults = [dot(0, 4), dot(0, 8), dot(4, 8), dot(0, 0) - dot(4, 4), dot(0, 0) - dot(8, 8)];
  return faults.every((fault) => Math.abs(fault) <= 1e-4 * dot(0, 0));
}
