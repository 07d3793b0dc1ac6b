import { MeshlodeError } from '../errors.js';
import { checkLimit, type Limits } from '../limits.js';
import { pause, shouldPause } from '../tasks.js';
import { runNative } from './addon.js';
import {
  AccessorData,
  ARRAY_TYPES,
  type Attributes,
  COMPONENT_COUNTS,
  Component,
  type ComponentType,
  type ElementType,
  type Geometry,
  Mode,
  vertexCountOf,
} from './geometry.js';
import {
  nativeAttribute,
  nativeGeometry,
  type Stream,
  streamsOf,
  triangleCountOf,
} from './marshal-geometry.js';
import { allocate } from './memory.js';
import { motionsOf } from './transform.js';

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
  /** May refuse the size of the result, before it is allocated. */
  checkBytes?: (bytes: number) => Promise<void>;
  signal?: AbortSignal;
}

export interface Merged {
  /** A list of triangles. It has no indices if they would only count up. */
  geometry: Geometry;
  faceMaterials: Int32Array;
}

/** One attribute of the result. */
interface Channel extends Omit<Stream, 'data'> {
  type: ElementType;
  componentType: ComponentType;
  normalized: boolean;
}

interface Plan {
  channels: Map<string, Channel>;
  vertices: number;
  triangles: number;
  targetCount: number;
}

export const IDENTITY = Float64Array.of(1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1);

/** Handing over this many parts holds the event loop for a few milliseconds. */
const PARTS_PER_JOB = 128;

/**
 * Joins every instance of every part, writing each byte once. An attribute that a part lacks is zero there, or
 * white for colours. Colours come out as float32 RGBA; positions, normals, tangents and attributes whose types
 * differ as float32. A single part that stays in place lends its arrays to the result.
 */
export async function mergeGeometry(
  parts: readonly MergePart[],
  { limits, checkBytes, signal }: MergeOptions,
): Promise<Merged> {
  const plan = await planMerge(parts, signal);
  const bytes = checkSize(plan, limits);
  await checkBytes?.(bytes);
  const lender = parts.length === 1 && staysInPlace(parts[0]) ? parts[0].geometry : undefined;
  const lent = new Map(lender && streamsOf(lender).map((stream) => [keyOf(stream), stream.data]));
  const geometry: Geometry = {
    mode: Mode.TRIANGLES,
    attributes: Object.create(null),
    targets: Array.from({ length: plan.targetCount }, (): Attributes => Object.create(null)),
  };
  const written = new Map<string, object>();
  for (const [key, channel] of plan.channels) {
    let data = lent.get(key);
    if (data?.type !== channel.type || data.componentType !== channel.componentType) {
      data = allocateChannel(channel, plan.vertices);
      written.set(key, { ...nativeAttribute(data), fill: Number(isColor(channel)) });
    }
    (channel.target === undefined ? geometry.attributes : geometry.targets[channel.target])[channel.name] =
      data;
  }

  const keepsIndices = lender?.mode === Mode.TRIANGLES && (lender.indices?.count ?? plan.vertices) % 3 === 0;
  const indices = keepsIndices ? undefined : new Uint32Array(allocate(12 * plan.triangles).buffer);
  geometry.indices = indices ? new AccessorData(indices, 'SCALAR') : lender?.indices;
  const faceMaterials = new Int32Array(allocate(4 * plan.triangles).buffer);
  await writeParts(parts, written, { indices, faceMaterials }, signal);
  return { geometry, faceMaterials };
}

const keyOf = ({ name, target }: Omit<Stream, 'data'>): string => `${target}/${name}`;
const isColor = ({ name, target }: Omit<Stream, 'data'>): boolean =>
  target === undefined && name.startsWith('COLOR_');
const instancesOf = ({ matrices = IDENTITY }: MergePart): number => matrices.length / 16;

function staysInPlace({ matrices = IDENTITY }: MergePart): boolean {
  return matrices.length === 16 && matrices.every((value, at) => value === IDENTITY[at]);
}

async function planMerge(parts: readonly MergePart[], signal: AbortSignal | undefined): Promise<Plan> {
  const plan: Plan = { channels: new Map(), vertices: 0, triangles: 0, targetCount: 0 };
  for (const part of parts) {
    if (shouldPause()) await pause(signal);
    plan.vertices += vertexCountOf(part.geometry) * instancesOf(part);
    plan.triangles += triangleCountOf(part.geometry) * instancesOf(part);
    plan.targetCount = Math.max(plan.targetCount, part.geometry.targets.length);
    const motions = motionsOf(part.geometry);
    for (const [number, stream] of streamsOf(part.geometry).entries()) {
      const { name, target, data } = stream;
      const { type, componentType, normalized } = data;
      const channel = plan.channels.get(keyOf(stream)) ?? { name, target, type, componentType, normalized };
      plan.channels.set(keyOf(stream), channel);
      const alike =
        channel.type === type && channel.componentType === componentType && channel.normalized === normalized;
      if (alike && !isColor(stream) && !motions[number]) continue;
      Object.assign(channel, { componentType: Component.FLOAT32, normalized: false });
      if (isColor(stream)) channel.type = 'VEC4';
      else if (COMPONENT_COUNTS[type] > COMPONENT_COUNTS[channel.type]) channel.type = type;
    }
  }
  return plan;
}

const elementBytesOf = ({ type, componentType }: Channel): number =>
  COMPONENT_COUNTS[type] * ARRAY_TYPES[componentType].BYTES_PER_ELEMENT;

/** Returns the bytes of the result. */
function checkSize({ channels, vertices, triangles }: Plan, limits: Limits): number {
  checkLimit(limits, 'maxElements', vertices, 'vertices');
  checkLimit(limits, 'maxElements', triangles, 'triangles');
  let bytes = 16 * triangles;
  for (const channel of channels.values()) bytes += vertices * elementBytesOf(channel);
  checkLimit(limits, 'maxDecodedBytes', bytes, 'bytes of one mesh');
  if (vertices >= 2 ** 32 - 1)
    throw new MeshlodeError('LIMIT_EXCEEDED', `${vertices} vertices are too many for 32-bit indices`);
  return bytes;
}

function allocateChannel(channel: Channel, vertices: number): AccessorData {
  const { type, componentType, normalized } = channel;
  const array = new ARRAY_TYPES[componentType](allocate(vertices * elementBytesOf(channel)).buffer);
  return new AccessorData(array, type, normalized, componentType);
}

async function writeParts(
  parts: readonly MergePart[],
  channels: Map<string, object>,
  faces: { indices?: Uint32Array; faceMaterials: Int32Array },
  signal: AbortSignal | undefined,
): Promise<void> {
  const keys = [...channels.keys()];
  let [firstVertex, firstTriangle] = [0, 0];
  const place = (part: MergePart): object => {
    const { geometry, matrices = IDENTITY, material, faceMaterials } = part;
    const numbers = new Map(streamsOf(geometry).map((stream, number) => [keyOf(stream), number]));
    const inputs = keys.map((key) => numbers.get(key));
    const placed = { matrices, material, faceMaterials, inputs, firstVertex, firstTriangle };
    firstVertex += vertexCountOf(geometry) * instancesOf(part);
    firstTriangle += triangleCountOf(geometry) * instancesOf(part);
    return { geometry: nativeGeometry(geometry), motions: motionsOf(geometry), ...placed };
  };
  for (let first = 0; first < parts.length; first += PARTS_PER_JOB) {
    const before = firstVertex + firstTriangle;
    const request = {
      ...faces,
      channels: [...channels.values()],
      parts: parts.slice(first, first + PARTS_PER_JOB).map(place),
    };
    await runNative('merge', request, { cost: 16 * (firstVertex + firstTriangle - before), signal });
  }
}
