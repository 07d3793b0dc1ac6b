// The shapes of the core and of a set of extensions, joined into one tree of uniform rules that is quick to walk.
import { checkArgument } from '../errors.js';
import { DOCUMENT, TEXTURE_INFO } from './core-shapes.js';
import type { Extension } from './extension.js';
import { BUILT_IN_EXTENSIONS } from './extensions/built-in.js';
import { isObject } from './json.js';
import type { Collection, ObjectKind, Properties, Shape } from './shape.js';

/** A shape with every field present. A texture is an `object`; `extensions` has a field for each known one. */
export interface Rule {
  readonly type: Exclude<Shape['type'], 'texture'> | 'extensions';
  readonly shape: Shape;
  readonly required: boolean;
  readonly lenient: boolean;
  readonly min: number;
  readonly max: number;
  readonly above: number;
  readonly values: readonly unknown[] | undefined;
  readonly length: number | undefined;
  /** For a reference, its position in `Schema.collections`. */
  readonly collection: number;
  readonly weak: boolean;
  readonly items: Rule | undefined;
  readonly fields: ReadonlyMap<string, Rule>;
  readonly requiredKeys: readonly string[];
}

const TYPES = [
  'boolean',
  'string',
  'number',
  'integer',
  'reference',
  'pointer',
  'texture',
  'array',
  'map',
  'object',
];
const NO_FIELDS: ReadonlyMap<string, Rule> = new Map();

export class Schema {
  readonly extensions = new Map<string, Extension>();
  /** Every array that a reference or pointer can lead into. */
  readonly collections: Collection[] = ['animations'];
  /** The keys that lead to each of `collections`. */
  readonly collectionPaths: string[][] = [['animations']];
  readonly root: Rule;
  /** The rules of the objects that have a kind. */
  readonly kinds = new Map<ObjectKind, Rule>();
  readonly #extensionRules = new Map<ObjectKind | undefined, Rule>();

  constructor(extensions: readonly Extension[]) {
    for (const extension of extensions) this.extensions.set(extension.name, extension);
    this.root = this.#compile(DOCUMENT);
    this.kinds.set(
      'textureInfo',
      this.#compile({ type: 'object', properties: TEXTURE_INFO, kind: 'textureInfo' }),
    );
  }

  #compile(shape: Shape): Rule {
    checkArgument(TYPES.includes(shape?.type), "a shape's type", `one of ${TYPES.join(', ')}`, shape?.type);
    if (shape.type === 'texture') {
      return this.#rule(
        'object',
        shape,
        this.#fields({ ...TEXTURE_INFO, ...shape.properties }, 'textureInfo'),
      );
    }
    if (shape.type !== 'object') return this.#rule(shape.type, shape, NO_FIELDS);
    const rule = this.#rule('object', shape, this.#fields(shape.properties, shape.kind));
    if (shape.kind) this.kinds.set(shape.kind, rule);
    return rule;
  }

  #rule(type: Rule['type'], shape: Shape, fields: ReadonlyMap<string, Rule>): Rule {
    const bounds = shape as Partial<Pick<Rule, 'min' | 'max' | 'above' | 'values' | 'length'>>;
    return {
      type,
      shape,
      required: shape.required === true,
      lenient: shape.lenient === true,
      min: bounds.min ?? (type === 'integer' ? 0 : -Number.MAX_VALUE),
      max: bounds.max ?? (type === 'integer' ? Number.MAX_SAFE_INTEGER : Number.MAX_VALUE),
      above: bounds.above ?? -Infinity,
      values: bounds.values,
      length: bounds.length,
      collection: shape.type === 'reference' ? this.#positionOf(shape.to) : -1,
      weak: shape.type === 'reference' && shape.weak === true,
      items: shape.type === 'array' || shape.type === 'map' ? this.#compile(shape.items) : undefined,
      fields,
      requiredKeys: fields.size > 0 ? [...fields.keys()].filter((key) => fields.get(key)?.required) : [],
    };
  }

  #fields(properties: Properties, kind: ObjectKind | undefined): Map<string, Rule> {
    checkArgument(isObject(properties), "a shape's properties", 'an object', properties);
    const fields = new Map<string, Rule>();
    for (const [key, shape] of Object.entries(properties)) fields.set(key, this.#compile(shape));
    return fields.set('extensions', this.#extensionsOf(kind));
  }

  #extensionsOf(kind: ObjectKind | undefined): Rule {
    const known = this.#extensionRules.get(kind);
    if (known) return known;
    // Stored before it is filled: an extension may hold objects of the kind that it extends.
    const fields = new Map<string, Rule>();
    const rule = this.#rule('extensions', { type: 'object', properties: {} }, fields);
    this.#extensionRules.set(kind, rule);
    for (const { name, properties, lenient } of this.extensions.values()) {
      const own = kind && properties?.[kind];
      if (own) fields.set(name, this.#compile({ type: 'object', properties: own, lenient }));
    }
    return rule;
  }

  #positionOf(collection: Collection): number {
    checkArgument(typeof collection === 'string', "a reference's `to`", 'the path of an array', collection);
    if (!this.collections.includes(collection)) {
      this.collections.push(collection);
      this.collectionPaths.push(collection.split('/'));
    }
    return this.collections.indexOf(collection);
  }
}

let builtIn: Schema | undefined;
const compiled = new WeakMap<readonly Extension[], { from: readonly Extension[]; schema: Schema }>();

/** The schema of the built-in extensions and the given ones. Checks the argument. */
export function schemaOf(extensions: readonly Extension[] = []): Schema {
  checkArgument(Array.isArray(extensions), 'extensions', 'an array', extensions);
  if (extensions.length === 0) {
    builtIn ??= new Schema(BUILT_IN_EXTENSIONS);
    return builtIn;
  }
  const known = compiled.get(extensions);
  const unchanged =
    known?.from.length === extensions.length && known.from.every((one, i) => one === extensions[i]);
  if (unchanged) return known.schema;
  extensions.forEach(checkExtension);
  const schema = new Schema([...BUILT_IN_EXTENSIONS, ...extensions]);
  compiled.set(extensions, { from: [...extensions], schema });
  return schema;
}

function checkExtension(extension: Extension): void {
  checkArgument(typeof extension?.name === 'string', 'an extension', 'an object with a name', extension);
  for (const hook of ['read', 'write', 'isUsed', 'isRequired'] as const) {
    const value = extension[hook];
    checkArgument(
      value === undefined || typeof value === 'function',
      `${extension.name}.${hook}`,
      'a function',
      value,
    );
  }
  const kinds: string[] = [...schemaOf().kinds.keys()];
  for (const kind of Object.keys(extension.properties ?? {})) {
    checkArgument(
      kinds.includes(kind),
      `a key of ${extension.name}.properties`,
      `one of ${kinds.join(', ')}`,
      kind,
    );
  }
}

/**
 * The names of the glTF extensions that meshlode understands, with those of `extensions`, sorted.
 *
 * @example
 * supportedExtensions().includes('KHR_draco_mesh_compression'); // true
 */
export function supportedExtensions(extensions?: readonly Extension[]): string[] {
  return [...schemaOf(extensions).extensions.keys()].sort();
}
