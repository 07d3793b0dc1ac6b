// Decoded data: the one shape that runs from the decoders through the steps to the writers.
import { checkArgument } from '../errors.js';

export type TypedArray =
  Int8Array | Uint8Array | Int16Array | Uint16Array | Int32Array | Uint32Array | Float32Array | Float64Array;

/** The array of an accessor. */
export type AccessorArray = Int8Array | Uint8Array | Int16Array | Uint16Array | Uint32Array | Float32Array;

/** 5120 int8, 5121 uint8, 5122 int16, 5123 uint16, 5125 uint32, 5126 float32. */
export type ComponentType = 5120 | 5121 | 5122 | 5123 | 5125 | 5126;

/** The shape of one element. Matrices are column-major. */
export type ElementType = 'SCALAR' | 'VEC2' | 'VEC3' | 'VEC4' | 'MAT2' | 'MAT3' | 'MAT4';

/** 0 points, 1 lines, 2 line loop, 3 line strip, 4 triangles, 5 triangle strip, 6 triangle fan. */
export type PrimitiveMode = 0 | 1 | 2 | 3 | 4 | 5 | 6;

export const Component = {
  INT8: 5120,
  UINT8: 5121,
  INT16: 5122,
  UINT16: 5123,
  UINT32: 5125,
  FLOAT32: 5126,
} as const;

export const INDEX_TYPES: readonly ComponentType[] = [Component.UINT8, Component.UINT16, Component.UINT32];

export const Mode = {
  POINTS: 0,
  LINES: 1,
  LINE_LOOP: 2,
  LINE_STRIP: 3,
  TRIANGLES: 4,
  TRIANGLE_STRIP: 5,
  TRIANGLE_FAN: 6,
} as const;

const COMPONENT_COUNTS: Readonly<Record<ElementType, number>> = {
  SCALAR: 1,
  VEC2: 2,
  VEC3: 3,
  VEC4: 4,
  MAT2: 4,
  MAT3: 9,
  MAT4: 16,
};

/** By the number of components, less one. */
export const VECTOR_TYPES: readonly ElementType[] = ['SCALAR', 'VEC2', 'VEC3', 'VEC4'];

export const ELEMENT_TYPES = Object.keys(COMPONENT_COUNTS) as readonly ElementType[];

/** By comparison for the common types, as a file can have millions of accessors. */
export function componentCount(type: ElementType): number {
  return type === 'VEC3' ? 3 : type === 'SCALAR' ? 1 : type === 'VEC2' ? 2 : COMPONENT_COUNTS[type];
}

interface AccessorArrayConstructor {
  new (length: number): AccessorArray;
  new (buffer: ArrayBufferLike, byteOffset?: number, length?: number): AccessorArray;
  readonly BYTES_PER_ELEMENT: number;
}

export const ARRAY_TYPES: Readonly<Record<ComponentType, AccessorArrayConstructor>> = {
  5120: Int8Array,
  5121: Uint8Array,
  5122: Int16Array,
  5123: Uint16Array,
  5125: Uint32Array,
  5126: Float32Array,
};

/** By comparison, since V8 keeps a table with such keys as a slow dictionary. */
export function componentBytes(type: ComponentType): number {
  return type >= Component.UINT32 ? 4 : type >= Component.INT16 ? 2 : 1;
}

const COMPONENT_TYPES = Object.values(Component);

/** Undefined for an array that glTF cannot store. */
export function componentTypeOf(array: unknown): ComponentType | undefined {
  return COMPONENT_TYPES.find((type) => array instanceof ARRAY_TYPES[type]);
}

/** The decoded elements of an accessor, tightly packed. */
export class AccessorData<Values extends AccessorArray = AccessorArray> {
  /** The number of elements; `array.length` is this times the components of `type`. */
  readonly count: number;
  /** The type of `array`, by its glTF code. */
  readonly componentType: ComponentType;

  /** Wraps an array of your own, as for `AssetBuilder`. It is not copied. */
  constructor(
    /** The components of all elements, one after another. */
    readonly array: Values,
    /** The shape of each element. */
    readonly type: ElementType,
    /** Whether the integers stand for fractions of their range. */
    readonly normalized: boolean = false,
    componentType: ComponentType | undefined = componentTypeOf(array),
  ) {
    checkArgument(componentType !== undefined, 'array', 'a typed array that glTF can store', array);
    this.componentType = componentType;
    this.count = array.length / componentCount(type);
    if (Number.isInteger(this.count)) return;
    checkArgument(false, 'array.length', `a whole number of ${type} elements`, array.length);
  }

  /** The components of one element. Normalised integers come as fractions. */
  get(index: number): number[] {
    const start = this.#startOf(index);
    const stored = Array.from(this.array.subarray(start, start + componentCount(this.type)));
    return this.normalized ? stored.map((value) => Math.max(value / this.#fullScale, -1)) : stored;
  }

  /** Changes one element of this array (not of the file). Takes what `get` returns. */
  set(index: number, components: ArrayLike<number>): void {
    const size = componentCount(this.type);
    checkArgument(components?.length === size, 'components', `${size} numbers`, components);
    const lowest = this.componentType === Component.INT8 || this.componentType === Component.INT16 ? -1 : 0;
    const quantize = (value: number): number =>
      Math.round(Math.min(Math.max(value, lowest), 1) * this.#fullScale);
    this.array.set(this.normalized ? Array.from(components, quantize) : components, this.#startOf(index));
  }

  get #fullScale(): number {
    return FULL_SCALE[this.componentType];
  }

  #startOf(index: number): number {
    const size = componentCount(this.type);
    const inRange = Number.isInteger(index) && index >= 0 && (index + 1) * size <= this.array.length;
    checkArgument(inRange, 'index', `a whole number below ${this.array.length / size}`, index);
    return index * size;
  }
}

/** The stored value that a normalised 1 has. */
export const FULL_SCALE: Readonly<Record<ComponentType, number>> = {
  5120: 127,
  5121: 255,
  5122: 32_767,
  5123: 65_535,
  5125: 2 ** 32 - 1,
  5126: 1,
};

/** By semantic: `POSITION`, `NORMAL`, `TEXCOORD_0` and so on. */
export type Attributes<Values extends AccessorArray = AccessorArray> = Record<string, AccessorData<Values>>;

/** All attributes and targets have one count, and every index is below it. */
export interface Geometry {
  mode: PrimitiveMode;
  attributes: Attributes;
  indices?: AccessorData | undefined;
  /** Morph targets; empty if there are none. */
  targets: Attributes[];
}

export function mapAttributes<From, To>(
  attributes: Record<string, From>,
  convert: (value: From, semantic: string) => To,
): Record<string, To> {
  // Spreading keeps a `__proto__` key as an own property, which is then safe to assign.
  const result = { ...attributes } as unknown as Record<string, To>;
  for (const semantic in attributes) result[semantic] = convert(attributes[semantic], semantic);
  return result;
}

export function vertexCountOf({ attributes }: Geometry): number {
  for (const name in attributes) return attributes[name].count;
  return 0;
}

/** Every decoded accessor of the geometry. */
export function accessorsOf({ attributes, indices, targets }: Geometry): AccessorData[] {
  const accessors = Object.values(attributes);
  for (const target of targets) accessors.push(...Object.values(target));
  if (indices) accessors.push(indices);
  return accessors;
}

export function byteLengthOf(geometry: Geometry): number {
  return accessorsOf(geometry).reduce((sum, { array }) => sum + array.byteLength, 0);
}
