// The glTF 2.0 Asset Object Model: from a JSON pointer to a typed property.
import type { Extension } from '../extension.js';
import { isObject, type JsonPath, valueAt } from '../json.js';
import { type Rule, type Schema, schemaOf } from '../schema.js';
import type { Gltf, GltfNode } from '../types.js';
import { MUTABLE_CORE, POINTER_ONLY_EXTENSIONS, READ_ONLY_CORE } from './pointers.js';

/** The data types of the object model. */
export type PointerType =
  'bool' | 'int' | 'float' | 'float[]' | 'float2' | 'float3' | 'float4' | 'float3x3' | 'float4x4';

/** Vectors, arrays and column-major matrices are arrays of numbers. */
export type PointerValue = boolean | number | number[];

/** The properties of a node whose values depend on the pose. */
export type NodeProperty = (typeof NODE_PROPERTIES)[number];

export interface Property {
  readonly path: JsonPath;
  readonly type: PointerType;
  readonly readOnly: boolean;
  /** How many numbers the value has. */
  readonly size: number;
  /** In the document, or by default; not to be changed. Absent for the `node` properties. */
  readonly value?: PointerValue;
  /** What each of its numbers must keep to. */
  readonly rule?: Rule;
  readonly node?: { index: number; property: NodeProperty; element?: number };
  /** Its values are the application's own. */
  readonly inExtras?: boolean;
}

/** Why a pointer leads to no property: the rest of a sentence about it. */
export type Fault = string;

const NODE_PROPERTIES = [
  'translation',
  'rotation',
  'scale',
  'weights',
  'matrix',
  'globalMatrix',
  'parent',
] as const;
const VECTOR_TYPES: ReadonlyMap<number, PointerType> = new Map([
  [2, 'float2'],
  [3, 'float3'],
  [4, 'float4'],
  [9, 'float3x3'],
  [16, 'float4x4'],
]);
const INDEX = /^(0|[1-9]\d{0,8})$/;
const LENGTH = '.length';
const LONGEST_POINTER = 4096;

const UNDEFINED: Fault = 'leads to nothing that the file defines';
const UNKNOWN: Fault = 'leads to no property of the object model';

export class ObjectModel {
  readonly #schema: Schema;
  readonly #own: readonly Extension[];
  readonly #targetCounts = new Map<number, number>();
  readonly #numeric = new WeakMap<object, boolean>();

  constructor(
    readonly gltf: Gltf,
    extensions: readonly Extension[] = [],
  ) {
    this.#own = extensions;
    this.#schema = schemaOf(
      extensions.length > 0 ? [...POINTER_ONLY_EXTENSIONS, ...extensions] : POINTER_ONLY_EXTENSIONS,
    );
  }

  resolve(pointer: string): Property | Fault {
    if (pointer.length > LONGEST_POINTER) return `is longer than ${LONGEST_POINTER} characters`;
    if (!pointer.startsWith('/') || /~(?![01])/.test(pointer))
      return 'is not a JSON pointer into the document';
    const keys = pointer
      .slice(1)
      .split('/')
      .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
    const [list, index, name = ''] = keys;
    const isOfPose =
      list === 'nodes' && (NODE_PROPERTIES.includes(name as NodeProperty) || name === `weights${LENGTH}`);
    if (!isOfPose) return this.#follow(pointer, keys);
    const node = INDEX.test(index) ? this.gltf.nodes?.[Number(index)] : undefined;
    return node ? this.#ofNode(keys, node) : UNDEFINED;
  }

  /** What a plain channel drives. Unlike a pointer, it may turn or scale a node that has a matrix. */
  nodeProperty(index: number, property: NodeProperty): Property {
    const targets = property === 'weights' ? this.targetCount(this.gltf.nodes?.[index].mesh) : 0;
    const sizes = {
      translation: 3,
      rotation: 4,
      scale: 3,
      matrix: 16,
      globalMatrix: 16,
      parent: 1,
      weights: targets,
    };
    const size = sizes[property];
    const type = property === 'weights' ? 'float[]' : (VECTOR_TYPES.get(size) ?? 'int');
    const readOnly = type === 'int' || type === 'float4x4';
    return { path: ['nodes', index, property], type, size, readOnly, node: { index, property } };
  }

  /** The number of morph targets of a mesh. */
  targetCount(mesh: number | undefined): number {
    if (mesh === undefined) return 0;
    const count =
      this.#targetCounts.get(mesh) ??
      (this.gltf.meshes?.[mesh].primitives ?? []).reduce(
        (most, { targets }) => Math.max(most, targets?.length ?? 0),
        0,
      );
    this.#targetCounts.set(mesh, count);
    return count;
  }

  #ofNode(path: string[], { mesh, matrix }: GltfNode): Property | Fault {
    const [, index, name, element] = path;
    const targets = name.startsWith('weights') ? this.targetCount(mesh) : undefined;
    if (path.length > (name === 'weights' ? 4 : 3)) return UNKNOWN;
    if (name.endsWith(LENGTH)) return lengthProperty(path, targets ?? 0);
    if (targets === 0) return 'is undefined, as the node has no morph targets';
    if (matrix && (name === 'rotation' || name === 'scale')) return 'is undefined, as the node has a matrix';
    const whole = this.nodeProperty(Number(index), name as NodeProperty);
    if (element === undefined) return whole;
    if (!INDEX.test(element) || Number(element) >= whole.size) return UNDEFINED;
    const node = { index: Number(index), property: 'weights', element: Number(element) } as const;
    return { path: [...whole.path, node.element], type: 'float', size: 1, readOnly: false, node };
  }

  #follow(pointer: string, keys: string[]): Property | Fault {
    const path: (string | number)[] = [];
    let value: unknown = this.gltf;
    let rule: Rule | undefined = this.#schema.root;
    let extension: string | undefined;
    let inExtras = false;
    for (const [depth, key] of keys.entries()) {
      if (typeof value !== 'object' || value === null) return UNDEFINED;
      // The components of vectors and matrices have no pointers.
      if (rule?.length !== undefined) return UNKNOWN;
      const isLast = depth === keys.length - 1;
      const counted = isLast && key.endsWith(LENGTH) && key.slice(0, -LENGTH.length);
      if (counted && rule?.fields.get(counted)?.type === 'array') {
        const list = valueAt(value, [counted]);
        if (extension === undefined && !READ_ONLY_CORE.test(pointer)) return UNKNOWN;
        return lengthProperty(keys, Array.isArray(list) ? list.length : 0);
      }
      if (Array.isArray(value) && !INDEX.test(key)) return UNDEFINED;
      if (rule?.type === 'extensions') extension = key;
      inExtras ||= key === 'extras' && isObject(value);
      path.push(Array.isArray(value) ? Number(key) : key);
      rule = inExtras ? undefined : (rule?.items ?? rule?.fields.get(key));
      // A default stands for a property only where the object around it is present.
      value = valueAt(value, [key]) ?? (isLast ? rule?.shape.default : undefined);
    }
    if (inExtras) return value === undefined ? UNDEFINED : this.#ofExtras(path, value);
    const type = rule && typeOf(rule);
    const access = rule && type && this.#accessTo(pointer, rule, extension);
    if (!access) return UNKNOWN;
    if (value === undefined) return 'leads to a property that is undefined and has no default';
    if (!this.#fits(value, type, rule?.length)) return `leads to a value that is not of the type ${type}`;
    return {
      path,
      type,
      readOnly: access === 'readOnly',
      size: sizeOf(value),
      value,
      rule: rule?.items ?? rule,
    };
  }

  #accessTo(
    pointer: string,
    { type }: Rule,
    extension: string | undefined,
  ): 'mutable' | 'readOnly' | undefined {
    if (extension === undefined) {
      if (MUTABLE_CORE.test(pointer)) return 'mutable';
      return READ_ONLY_CORE.test(pointer) ? 'readOnly' : undefined;
    }
    if (type === 'reference') return 'readOnly';
    // In the built-in extensions, integers and the flags of buffers say where data is, and how it is stored.
    const isStorage =
      (type === 'integer' || (type === 'boolean' && pointer.startsWith('/buffers/'))) &&
      !this.#own.some(({ name }) => name === extension);
    return isStorage ? undefined : 'mutable';
  }

  #ofExtras(path: JsonPath, value: unknown): Property | Fault {
    const scalar = typeof value === 'boolean' ? 'bool' : 'float';
    const type = Array.isArray(value) ? (VECTOR_TYPES.get(value.length) ?? 'float[]') : scalar;
    if (!this.#fits(value, type))
      return 'leads to a value that is not a boolean, a number or an array of numbers';
    return { path, type, readOnly: false, size: sizeOf(value), value, inExtras: true };
  }

  /** Extras, and extensions that are only carried along, have not been checked. */
  #fits(value: unknown, type: PointerType, length?: number): value is PointerValue {
    if (type === 'bool') return typeof value === 'boolean';
    if (type === 'int' || type === 'float') return typeof value === 'number';
    if (!Array.isArray(value) || value.length !== (length ?? value.length)) return false;
    // Remembered, as any number of pointers may lead to one long array.
    const isNumeric = this.#numeric.get(value) ?? value.every((item) => typeof item === 'number');
    this.#numeric.set(value, isNumeric);
    return isNumeric;
  }
}

function lengthProperty(path: JsonPath, value: number): Property {
  return { path, type: 'int', size: 1, readOnly: true, value };
}

function sizeOf(value: PointerValue): number {
  return Array.isArray(value) ? value.length : 1;
}

function typeOf({ type, items, length = 0 }: Rule): PointerType | undefined {
  if (type === 'boolean') return 'bool';
  if (type === 'integer' || type === 'reference') return 'int';
  if (type === 'number') return 'float';
  return type === 'array' && items?.type === 'number' ? (VECTOR_TYPES.get(length) ?? 'float[]') : undefined;
}
