// Draco encoding, by draco3d in a worker.
import { checkArgument } from '../errors.js';
import { DEFAULT_LIMITS } from '../limits.js';
import { DracoKind } from '../native/draco-types.js';
import {
  type AccessorData,
  COMPONENT_COUNTS,
  Component,
  type Geometry,
  Mode,
  vertexCountOf,
} from '../native/geometry.js';
import { decodeDraco } from './draco.js';
import { runInWorker } from './pool.js';
import type { encode } from './tasks/draco-encode.js';

/** Bits for each component of a float attribute, up to the 24 that it has. With 0 the values are kept exactly. */
export interface DracoQuantization {
  /** The default is 14. */
  position?: number;
  /** The default is 10. */
  normal?: number;
  /** The default is 12. */
  texcoord?: number;
  /** The default is 8. */
  color?: number;
  /** Tangents and weights; the default is 12. Custom attributes, often ids, are always kept exactly. */
  generic?: number;
}

export interface DracoEncodeOptions {
  /** From 0, the quickest, to 10, the smallest. The default is 7. */
  level?: number;
  bits?: DracoQuantization;
  /** Keeps the vertices and triangles as they are, at some cost in size. Morph targets imply it. */
  sequential?: boolean;
}

export interface EncodedDraco {
  bytes: Uint8Array;
  /** The id in the stream of each attribute, by semantic. */
  attributes: Record<string, number>;
  /** What a decoder will get. Unless sequential, equal vertices are merged and degenerate triangles dropped. */
  vertexCount: number;
  indexCount: number;
}

const DEFAULT_LEVEL = 7;
const DEFAULT_BITS: Required<DracoQuantization> = {
  position: 14,
  normal: 10,
  texcoord: 12,
  color: 8,
  generic: 12,
};
const NO_LIMITS = { ...DEFAULT_LIMITS, maxDecodedBytes: Infinity, maxExpansion: Infinity };

function checkDracoOptions({ level = DEFAULT_LEVEL, bits = {} }: DracoEncodeOptions): void {
  checkArgument(
    Number.isInteger(level) && level >= 0 && level <= 10,
    'level',
    'a whole number from 0 to 10',
    level,
  );
  checkArgument(typeof bits === 'object' && bits !== null, 'bits', 'an object', bits);
  for (const [kind, count = 0] of Object.entries(bits)) {
    checkArgument(
      Object.hasOwn(DEFAULT_BITS, kind),
      'a key of bits',
      `one of ${Object.keys(DEFAULT_BITS).join(', ')}`,
      kind,
    );
    const valid = Number.isInteger(count) && (count === 0 || (count >= 2 && count <= 24));
    checkArgument(valid, `bits.${kind}`, '0 or a whole number from 2 to 24', count);
  }
}

/**
 * Compresses the attributes, and for triangles the indices, of geometry that has positions and is not empty.
 * Morph targets are left to the caller. Fails with UNSUPPORTED_FEATURE if draco3d cannot take the data.
 */
export async function encodeDraco(
  geometry: Geometry,
  options: DracoEncodeOptions = {},
  signal?: AbortSignal,
): Promise<EncodedDraco> {
  checkDracoOptions(options);
  const { mode, indices, targets } = geometry;
  const isMesh = mode === Mode.TRIANGLES;
  checkArgument(
    isMesh || (mode === Mode.POINTS && !indices),
    'the geometry',
    'triangles, or points without indices',
    mode,
  );
  const vertexCount = vertexCountOf(geometry);
  const cornerCount = indices?.count ?? vertexCount;
  const hasContent = Object.hasOwn(geometry.attributes, 'POSITION') && cornerCount >= (isMesh ? 3 : 1);
  checkArgument(hasContent, 'the geometry', 'not empty, and to have positions', geometry);

  const named = Object.entries(geometry.attributes);
  const input = {
    vertexCount,
    faces: isMesh ? { count: Math.floor(cornerCount / 3), indices: indices?.array } : undefined,
    attributes: named.map(([semantic, data]) => describe(semantic, data, options.bits ?? {})),
    level: options.level ?? DEFAULT_LEVEL,
    sequential: options.sequential === true || targets.length > 0,
  };
  const { bytes, ids } = await runInWorker<typeof encode>('draco-encode', 'encode', input, {
    signal,
  });

  // Decoding the connectivity takes a small part of the time, and gives counts that cannot be wrong.
  const [decoded] = await decodeDraco([{ input: bytes, attributes: [] }], NO_LIMITS, {
    cost: bytes.length,
    signal,
  });
  return {
    bytes,
    attributes: Object.fromEntries(named.map(([semantic], index) => [semantic, ids[index]])),
    vertexCount: decoded.vertexCount,
    indexCount: decoded.indices?.length ?? 0,
  };
}

type EncoderAttribute = Parameters<typeof encode>[0]['attributes'][number];

function describe(semantic: string, data: AccessorData, bits: DracoQuantization): EncoderAttribute {
  const isFloat = data.componentType === Component.FLOAT32;
  const kind = kindOf(semantic, isFloat && data.type === 'VEC3');
  const key = kind.toLowerCase() as keyof DracoQuantization;
  return {
    array: data.array,
    componentType: data.componentType,
    components: COMPONENT_COUNTS[data.type],
    normalized: data.normalized,
    kind: DracoKind[kind],
    bits: isFloat && !semantic.startsWith('_') ? (bits[key] ?? DEFAULT_BITS[key]) : 0,
  };
}

function kindOf(semantic: string, isFloatVector: boolean): keyof typeof DracoKind {
  // Draco's prediction of normals works for floats alone.
  if (semantic === 'POSITION' || (semantic === 'NORMAL' && isFloatVector)) return semantic;
  if (semantic.startsWith('TEXCOORD_')) return 'TEXCOORD';
  return semantic.startsWith('COLOR_') ? 'COLOR' : 'GENERIC';
}
