import { MeshlodeError } from '../errors.js';
import { checkLimit, type Limits } from '../limits.js';
import { forEachWithPauses } from '../tasks.js';
import { runNative } from './addon.js';
import {
  AccessorData,
  ARRAY_TYPES,
  type Attributes,
  accessorsOf,
  Component,
  componentBytes,
  componentCount,
  type Geometry,
  Mode,
  vertexCountOf,
} from './geometry.js';
import { nativeAttribute, streamsOf, triangleCountOf } from './marshal-geometry.js';
import { allocate } from './memory.js';
import { followsTransforms, motionsOf } from './transform.js';

export interface MergePart {
  /** Triangles, strips or fans. */
  geometry: Geometry;
  /** 16 column-major numbers for each instance. Default: one instance, as it is. */
  matrices?: Float64Array;
  /** Of every face, -1 for none; or, with `faceMaterials`, what to add to those that are not -1. */
  material: number;
  faceMaterials?: Int32Array;
}

export interface MergeOptions {
  limits: Limits;
  /** Leaves colours in their type, if all parts agree on it. */
  keepsColors?: boolean;
  /** May refuse the size of the result, before it is allocated. */
  checkBytes?: (bytes: number) => Promise<void>;
  signal?: AbortSignal;
}

export interface Merged {
  /** A list of triangles. It has no indices if they would only count up. */
  geometry: Geometry;
  faceMaterials: Int32Array;
}

/** How one attribute of the result is stored. */
type Channel = Pick<AccessorData, 'type' | 'componentType' | 'normalized'>;

interface Plan {
  /** By name: first for the attributes, then for each morph target. */
  sets: Map<string, Channel>[];
  vertices: number;
  triangles: number;
}

export const IDENTITY = Float64Array.of(1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1);

/** Handing over this many parts holds the event loop for a few milliseconds. */
const PARTS_PER_JOB = 512;

/**
 * Joins every instance of every part, writing each byte once. An attribute that a part lacks is zero there, or
 * white for colours. Colours come out as float32 RGBA; positions, normals, tangents and attributes whose types
 * differ as float32. A single part that stays in place lends its arrays to the result.
 */
export async function mergeGeometry(
  parts: readonly MergePart[],
  { limits, keepsColors = false, checkBytes, signal }: MergeOptions,
): Promise<Merged> {
  const plan = await planMerge(parts, keepsColors, signal);
  const bytes = checkSize(plan, limits);
  await checkBytes?.(bytes);

  const lender = parts.length === 1 && staysInPlace(parts[0]) ? parts[0].geometry : undefined;
  const [attributes, ...targets] = plan.sets.map((channels, set) =>
    attributesFor(channels, plan.vertices, lender && setsOf(lender)[set]),
  );
  const lendsIndices = lender?.mode === Mode.TRIANGLES && (lender.indices?.count ?? plan.vertices) % 3 === 0;
  const indices = lendsIndices
    ? lender.indices
    : new AccessorData(new Uint32Array(allocate(12 * plan.triangles).buffer), 'SCALAR');
  const merged: Merged = {
    geometry: { mode: Mode.TRIANGLES, attributes, targets, indices },
    faceMaterials: new Int32Array(allocate(4 * plan.triangles).buffer),
  };
  await writeParts(parts, merged, new Set(lender && accessorsOf(lender)), signal);
  return merged;
}

const setsOf = ({ attributes, targets }: Geometry): Attributes[] => [attributes].concat(targets);
const isColor = (name: string): boolean => name.startsWith('COLOR_');
const instancesOf = ({ matrices = IDENTITY }: MergePart): number => matrices.length / 16;

const areAlike = (a: Channel, b: Channel): boolean =>
  a.type === b.type && a.componentType === b.componentType && a.normalized === b.normalized;

const elementBytesOf = ({ type, componentType }: Channel): number =>
  componentCount(type) * componentBytes(componentType);

function staysInPlace({ matrices = IDENTITY }: MergePart): boolean {
  return matrices.length === 16 && matrices.every((value, at) => value === IDENTITY[at]);
}

async function planMerge(
  parts: readonly MergePart[],
  keepsColors: boolean,
  signal: AbortSignal | undefined,
): Promise<Plan> {
  const plan: Plan = { sets: [new Map()], vertices: 0, triangles: 0 };
  await forEachWithPauses(parts, signal, (part) => {
    plan.vertices += vertexCountOf(part.geometry) * instancesOf(part);
    plan.triangles += triangleCountOf(part.geometry) * instancesOf(part);
    setsOf(part.geometry).forEach((attributes, set) => {
      plan.sets[set] ??= new Map();
      for (const name in attributes)
        widenChannel(plan.sets[set], name, attributes[name], isColor(name) && !keepsColors);
    });
  });
  return plan;
}

function widenChannel(channels: Map<string, Channel>, name: string, data: Channel, isRgba: boolean): void {
  const known = channels.get(name);
  if (known && areAlike(known, data)) return;
  const widest = known && componentCount(known.type) >= componentCount(data.type) ? known.type : data.type;
  const floats = {
    type: isRgba ? 'VEC4' : widest,
    componentType: Component.FLOAT32,
    normalized: false,
  } as const;
  channels.set(name, known || isRgba || followsTransforms(name) ? floats : data);
}

/** Returns the bytes of the result. */
function checkSize({ sets, vertices, triangles }: Plan, limits: Limits): number {
  checkLimit(limits, 'maxElements', vertices, 'vertices');
  checkLimit(limits, 'maxElements', triangles, 'triangles');
  let bytes = 16 * triangles;
  for (const channels of sets)
    for (const channel of channels.values()) bytes += vertices * elementBytesOf(channel);
  checkLimit(limits, 'maxDecodedBytes', bytes, 'bytes of one mesh');
  if (vertices < 2 ** 32 - 1) return bytes;
  throw new MeshlodeError('LIMIT_EXCEEDED', `${vertices} vertices are too many for 32-bit indices`);
}

function attributesFor(
  channels: Map<string, Channel>,
  vertices: number,
  lent: Attributes | undefined,
): Attributes {
  const dataOf = (name: string, channel: Channel): AccessorData => {
    if (lent && areAlike(lent[name], channel)) return lent[name];
    const { type, componentType, normalized } = channel;
    const array = new ARRAY_TYPES[componentType](allocate(vertices * elementBytesOf(channel)).buffer);
    return new AccessorData(array, type, normalized, componentType);
  };
  return Object.fromEntries(Array.from(channels, ([name, channel]) => [name, dataOf(name, channel)]));
}

/** The parts go as one flat list, in the order that native/addon/operations/merge.cc reads. */
async function writeParts(
  parts: readonly MergePart[],
  { geometry: result, faceMaterials }: Merged,
  lent: Set<AccessorData | undefined>,
  signal: AbortSignal | undefined,
): Promise<void> {
  const streams = streamsOf(result);
  const motions = motionsOf(result);
  const channels = streams.map(({ name, data, target }, number) => ({
    output: lent.has(data) ? undefined : nativeAttribute(data),
    motion: motions[number],
    fill: Number(target === undefined && isColor(name)),
  }));
  const indices = lent.has(result.indices) ? undefined : result.indices?.array;
  let [vertex, triangle] = [0, 0];
  for (let first = 0; first < parts.length; first += PARTS_PER_JOB) {
    const before = vertex + triangle;
    const fields: unknown[] = [];
    parts.slice(first, first + PARTS_PER_JOB).forEach((part) => {
      const { geometry, matrices = IDENTITY } = part;
      fields.push(geometry.mode, vertexCountOf(geometry), geometry.indices?.array, matrices);
      fields.push(part.material, part.faceMaterials, vertex, triangle);
      for (const { name, target } of streams) {
        const data = (target === undefined ? geometry.attributes : geometry.targets[target])?.[name];
        fields.push(data?.array, componentCount(data?.type), data?.normalized);
      }
      vertex += vertexCountOf(geometry) * instancesOf(part);
      triangle += triangleCountOf(geometry) * instancesOf(part);
    });
    const request = { channels, indices, faceMaterials, parts: fields };
    await runNative('merge', request, { cost: 16 * (vertex + triangle - before), signal });
  }
}
