// The language in which the document and its extensions are described. One description serves the checks,
// the defaults, the material view and the renumbering of references.

/** An array of the document that indices refer to, by its path: `accessors`, `extensions/EXT_name/items`. */
export type Collection =
  | 'accessors'
  | 'animations'
  | 'buffers'
  | 'bufferViews'
  | 'cameras'
  | 'images'
  | 'materials'
  | 'meshes'
  | 'nodes'
  | 'samplers'
  | 'scenes'
  | 'skins'
  | 'textures'
  | `extensions/${string}`;

/** The objects that an extension can be attached to. */
export type ObjectKind =
  | 'root'
  | 'asset'
  | 'accessor'
  | 'animation'
  | 'animationChannel'
  | 'animationSampler'
  | 'animationTarget'
  | 'buffer'
  | 'bufferView'
  | 'camera'
  | 'image'
  | 'light'
  | 'material'
  | 'mesh'
  | 'node'
  | 'primitive'
  | 'sampler'
  | 'scene'
  | 'skin'
  | 'texture'
  | 'textureInfo';

/** The properties of an object. Those not listed are kept, unchecked. */
export type Properties = Readonly<Record<string, Shape>>;

/** How the colour channels of a texture are encoded. Alpha is always linear. */
export type ColorSpace = 'srgb' | 'linear';

/** What a value must look like. */
export type Shape = {
  /** Default: false. If a required property is missing and has a `default`, it gets that, with a warning. */
  required?: boolean;
  /** What an absent property stands for. */
  default?: unknown;
  /** A bad value is clamped or dropped with a warning, instead of failing the file. Default: false. */
  lenient?: boolean;
} & (
  | { type: 'boolean' }
  /** One of `values`, if they are given. */
  | { type: 'string'; values?: readonly string[] }
  /** Finite. It may equal `min` or `max`, but not `above`. */
  | { type: 'number'; min?: number; max?: number; above?: number }
  /** From 0, unless `min` says otherwise. */
  | { type: 'integer'; min?: number; max?: number; values?: readonly number[] }
  /** An index, which follows its target when that is renumbered. If `weak`, it may have none, as -1 has. */
  | { type: 'reference'; to: Collection; weak?: boolean }
  /** A JSON pointer into the document, which follows its target too. */
  | { type: 'pointer' }
  /** A material's use of a texture. `channels` are those that hold the data, such as `rgb` or `a`. */
  | { type: 'texture'; channels: string; colorSpace: ColorSpace; properties?: Properties }
  /** Of exactly `length` items, if that is given. */
  | { type: 'array'; items: Shape; length?: number }
  /** An object with keys of any name. */
  | { type: 'map'; items: Shape }
  /** With `kind`, the extensions of that kind of object may be attached to it. */
  | { type: 'object'; properties: Properties; kind?: ObjectKind }
);

export const STRING: Shape = { type: 'string' };
export const NUMBER: Shape = { type: 'number' };
export const INTEGER: Shape = { type: 'integer' };
export const BYTE_OFFSET: Shape = { type: 'integer', default: 0 };
export const NAME: Shape = { type: 'string', lenient: true };

export const required = (shape: Shape): Shape => ({ ...shape, required: true });
export const lenient = (shape: Shape): Shape => ({ ...shape, lenient: true });
export const reference = (to: Collection): Shape => ({ type: 'reference', to });
export const weakReference = (to: Collection): Shape => ({
  type: 'reference',
  to,
  weak: true,
  lenient: true,
});
export const arrayOf = (items: Shape): Shape => ({ type: 'array', items });
export const mapOf = (items: Shape): Shape => ({ type: 'map', items });
export const object = (properties: Properties, kind?: ObjectKind): Shape => ({
  type: 'object',
  properties,
  kind,
});

/** Leniently, for an extension of which only the references matter. */
export const recordOf = (properties: Properties): Shape => lenient(object(properties));
export const recordsOf = (properties: Properties): Shape => lenient(arrayOf(object(properties)));

/** A number that only changes how something looks. */
export function factor(value: number | undefined, min?: number, max?: number): Shape {
  return { type: 'number', min, max, default: value, lenient: true };
}

export const POSITIVE: Shape = { type: 'number', above: 0, lenient: true };

export function vector(value: readonly number[], items: Shape = NUMBER): Shape {
  return { type: 'array', items, length: value.length, default: value };
}

export function color(value: readonly number[], max: number = 1): Shape {
  return lenient(vector(value, factor(undefined, 0, max)));
}

export function flag(value: boolean): Shape {
  return { type: 'boolean', default: value, lenient: true };
}

export function texture(channels: string, colorSpace: ColorSpace = 'linear', properties?: Properties): Shape {
  return { type: 'texture', channels, colorSpace, properties, lenient: true };
}

export const NORMAL_TEXTURE: Shape = texture('rgb', 'linear', { scale: factor(1) });
