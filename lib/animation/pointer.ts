import { mat4 } from 'gl-matrix';
import type { Asset } from '../asset/asset.js';
import { localMatrix, MATRIX_LENGTH } from '../asset/scene.js';
import { checkArgument, MeshlodeError, quote } from '../errors.js';
import { pointerTo } from '../gltf/json.js';
import type { Fault, PointerType, PointerValue, Property } from '../gltf/object-model/index.js';
import { IDENTITY } from '../native/merge.js';
import { type NodeState, type Rig, rigOf } from './rig.js';

/** The property that a JSON pointer leads to. */
export interface ResolvedPointer {
  type: PointerType;
  /** A copy. If the file leaves the property out, the specification's default. */
  value: PointerValue;
  /** Whether no animation may target it. */
  readOnly: boolean;
}

/** What an animation has changed. */
export interface Changes {
  readonly nodes: ReadonlyMap<number, NodeState>;
  /** By pointer. */
  readonly values: ReadonlyMap<string, PointerValue>;
}

export const NO_CHANGES: Changes = { nodes: new Map(), values: new Map() };

/**
 * Looks up a property of the glTF object model. Throws INVALID_POINTER, with the reason, if there is none.
 *
 * @example
 * resolvePointer(asset, '/materials/0/alphaCutoff'); // { type: 'float', value: 0.5, readOnly: false }
 */
export function resolvePointer(asset: Asset, pointer: string): ResolvedPointer {
  return resolveWith(rigOf(asset), NO_CHANGES, pointer);
}

export function resolveWith(rig: Rig, changes: Changes, pointer: string): ResolvedPointer {
  checkArgument(typeof pointer === 'string', 'pointer', 'a string', pointer);
  const refuse = (fault: Fault): never => {
    throw new MeshlodeError('INVALID_POINTER', `${quote(pointer)} ${fault}`, {
      file: rig.asset.parts.context.file,
    });
  };
  const property = rig.model.resolve(pointer);
  if (typeof property === 'string') return refuse(property);
  const value = property.node
    ? valueOfNode(rig, changes, property.node)
    : valueOfOther(changes, pointer, property);
  if (value === undefined) return refuse('is undefined, as the node is a root');
  return {
    type: property.type,
    value: Array.isArray(value) ? value.slice() : value,
    readOnly: property.readOnly,
  };
}

/** An array may be animated whole or by its elements, and asked for either way. */
function valueOfOther(
  { values }: Changes,
  pointer: string,
  { path, value }: Property,
): PointerValue | undefined {
  const animated = values.get(pointer);
  if (animated !== undefined) return animated;
  if (Array.isArray(value))
    return value.map((item, i) => (values.get(`${pointer}/${i}`) as number | undefined) ?? item);
  const array = values.get(pointerTo(path.slice(0, -1)));
  return Array.isArray(array) ? array[path.at(-1) as number] : value;
}

function valueOfNode(
  rig: Rig,
  { nodes }: Changes,
  { index, property, element }: NonNullable<Property['node']>,
): PointerValue | undefined {
  const stateOf = (node: number): NodeState => nodes.get(node) ?? rig.node(node);
  const { matrix, translation, rotation, scale, weights } = stateOf(index);
  const local = new Float64Array(MATRIX_LENGTH);
  switch (property) {
    case 'translation':
      return matrix?.slice(12, 15) ?? translation ?? [0, 0, 0];
    case 'rotation':
      return rotation ?? [0, 0, 0, 1];
    case 'scale':
      return scale ?? [1, 1, 1];
    case 'weights': {
      const all = weights ?? rig.restWeights(index);
      return element === undefined ? all : all[element];
    }
    case 'parent':
      return rig.parentOf(index);
    case 'matrix':
      return Array.from(localMatrix(local, stateOf(index)));
    case 'globalMatrix': {
      const world = Array.from(IDENTITY);
      for (let node: number | undefined = index; node !== undefined; node = rig.parentOf(node)) {
        mat4.multiply(world, localMatrix(local, stateOf(node)), world);
      }
      return world;
    }
  }
}
