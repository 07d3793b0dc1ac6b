// What the channels of an animation drive, by the core specification and KHR_animation_pointer.
import type { FileContext } from '../../context.js';
import { quote } from '../../errors.js';
import { Component, componentCount, type ElementType } from '../../native/geometry.js';
import { pause, shouldPause } from '../../tasks.js';
import type { Extension } from '../extension.js';
import { pointerTo } from '../json.js';
import type { Gltf, GltfAnimationChannel, GltfAnimationSampler } from '../types.js';
import { type Fault, type NodeProperty, ObjectModel, type PointerType, type Property } from './index.js';

/** A channel that can be played. */
export interface Binding {
  /** Its position among the animation's channels. */
  readonly channel: number;
  readonly pointer: string;
  readonly property: Property;
  readonly sampler: GltfAnimationSampler;
}

type Refusal = [code: string, message: string];

const NODE_PATHS: readonly string[] = ['translation', 'rotation', 'scale', 'weights'];
const OUTPUT_TYPES: Readonly<Record<PointerType, ElementType>> = {
  bool: 'SCALAR',
  int: 'SCALAR',
  float: 'SCALAR',
  'float[]': 'SCALAR',
  float2: 'VEC2',
  float3: 'VEC3',
  float4: 'VEC4',
  float3x3: 'MAT3',
  float4x4: 'MAT4',
};

/** Warns of the channels that cannot be played. They stay in the document, as other readers may know better. */
export async function checkChannelTargets(
  gltf: Gltf,
  extensions: readonly Extension[] | undefined,
  context: FileContext,
  signal?: AbortSignal,
): Promise<void> {
  if (!gltf.animations) return;
  const model = new ObjectModel(gltf, extensions);
  for (const index of gltf.animations.keys()) await bindChannels(model, index, context, signal);
}

/** The playable channels of an animation, with a warning for each other one. Of rivals, the first is kept. */
export async function bindChannels(
  model: ObjectModel,
  animation: number,
  context: FileContext,
  signal?: AbortSignal,
): Promise<Binding[]> {
  const { channels = [], samplers = [] } = model.gltf.animations?.[animation] ?? {};
  const bindings: Binding[] = [];
  const claims = new Claims();
  if (shouldPause(1)) await pause(signal);
  for (const [index, channel] of channels.entries()) {
    if (shouldPause(1)) await pause(signal);
    const bound = bind(model, index, channel, samplers[channel.sampler]);
    const outcome = bound && !Array.isArray(bound) ? (claims.add(bound) ?? bound) : bound;
    if (Array.isArray(outcome)) {
      const [code, message] = outcome;
      context.warn(code, `${message}; the channel is ignored`, {
        pointer: `/animations/${animation}/channels/${index}`,
      });
    } else if (outcome) bindings.push(outcome);
  }
  return bindings;
}

/** Undefined for a channel that is meant for some other extension. */
function bind(
  model: ObjectModel,
  channel: number,
  { target: { node, path, extensions } }: GltfAnimationChannel,
  sampler: GltfAnimationSampler,
): Binding | Refusal | undefined {
  if (node !== undefined && NODE_PATHS.includes(path)) {
    const property = model.nodeProperty(node, path as NodeProperty);
    return { channel, pointer: `/nodes/${node}/${path}`, property, sampler };
  }
  const pointer = extensions?.KHR_animation_pointer?.pointer;
  if (pointer === undefined) {
    return path === 'pointer'
      ? ['INVALID_POINTER', 'the target has no KHR_animation_pointer with a pointer']
      : undefined;
  }
  const refuse = (code: string, fault: Fault): Refusal => [code, `${quote(pointer)} ${fault}`];
  if (path !== 'pointer') return refuse('INVALID_POINTER', `needs the path "pointer", not ${quote(path)}`);
  if (node !== undefined) return refuse('INVALID_POINTER', 'is in a target that also names a node');
  const property = model.resolve(pointer);
  if (typeof property === 'string') return refuse('INVALID_POINTER', property);
  if (property.readOnly) return refuse('INVALID_POINTER', 'leads to a read-only property');
  const fault = samplerFault(model.gltf, property, sampler);
  return fault ? refuse('INVALID_CHANNEL', fault) : { channel, pointer, property, sampler };
}

function samplerFault(
  { accessors = [] }: Gltf,
  { type, size, inExtras }: Property,
  { input, output, interpolation = 'LINEAR' }: GltfAnimationSampler,
): Fault | undefined {
  const values = accessors[output];
  const needs = `is of the type ${type}, which needs`;
  // An array in extras may as well be meant as a list, or as a 2x2 matrix.
  const fits =
    values.type === OUTPUT_TYPES[type] || (inExtras && [1, size].includes(componentCount(values.type)));
  if (!fits) return `${needs} ${OUTPUT_TYPES[type]} values, not ${values.type}`;
  if (type === 'bool' && values.componentType !== Component.UINT8) return `${needs} unsigned bytes`;
  if (type === 'int' && (values.componentType === Component.FLOAT32 || values.normalized)) {
    return `${needs} integers that are not normalised`;
  }
  if ((type === 'bool' || type === 'int') && interpolation !== 'STEP') {
    return `${needs} STEP interpolation, not ${interpolation}`;
  }
  const keys = accessors[input].count;
  const count = (keys * (interpolation === 'CUBICSPLINE' ? 3 : 1) * size) / componentCount(values.type);
  return values.count === count
    ? undefined
    : `needs ${count} values for ${keys} keyframes, not ${values.count}`;
}

/** The properties that the channels so far have taken. */
class Claims {
  readonly #whole = new Map<string, Binding>();
  /** By array: a channel that drives one of its elements. */
  readonly #partly = new Map<string, Binding>();

  add(binding: Binding): Refusal | undefined {
    const { pointer, property } = binding;
    const array =
      typeof property.path.at(-1) === 'number' ? pointerTo(property.path.slice(0, -1)) : undefined;
    const rival = this.#whole.get(pointer) ?? this.#partly.get(pointer) ?? this.#whole.get(array ?? pointer);
    if (rival) {
      const through = rival.pointer === pointer ? '' : `, through ${quote(rival.pointer)}`;
      return [
        'DUPLICATE_TARGET',
        `${quote(pointer)} is targeted twice: also by channel ${rival.channel}${through}`,
      ];
    }
    this.#whole.set(pointer, binding);
    if (array !== undefined) this.#partly.set(array, binding);
    return undefined;
  }
}
