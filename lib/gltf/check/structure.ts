// Holds every value to its rule: types, ranges and references. Repairs in place what is lenient.
import { describeValue, quote } from '../../errors.js';
import type { ExtensionContext } from '../extension.js';
import { isObject, type JsonObject, pointerTo, valueAt } from '../json.js';
import type { Rule, Schema } from '../schema.js';
import { Walk } from '../walk.js';

type Holder = Record<string | number, unknown>;

export class StructureCheck extends Walk {
  /** The extensions that some object names. */
  readonly extensionsSeen = new Set<string>();
  #lengths: number[] = [];
  /** Why the last visit returned false. */
  #fault = { message: '', pointer: '' };

  constructor(
    private readonly schema: Schema,
    private readonly report: ExtensionContext,
  ) {
    super();
  }

  async run(): Promise<void> {
    const { gltf, signal } = this.report;
    const root = gltf as unknown as JsonObject;
    // The root's extensions go first: when one is dropped, so are the arrays that it holds.
    const extensions = this.schema.root.fields.get('extensions') as Rule;
    this.#measureCollections();
    if (!this.#property(root, 'extensions', root.extensions, extensions)) this.#fail();
    this.#measureCollections();
    if (!this.#object(root, this.schema.root)) this.#fail();
    await this.finish(signal);
  }

  protected override visitElement(array: unknown[], index: number, items: Rule): void {
    if (!this.#value(array as unknown as Holder, index, array[index], items)) this.#fail();
  }

  #measureCollections(): void {
    this.#lengths = this.schema.collectionPaths.map((path) => {
      const array = valueAt(this.report.gltf, path);
      return Array.isArray(array) ? array.length : 0;
    });
  }

  #value(holder: Holder, key: string | number, value: unknown, rule: Rule): boolean {
    switch (rule.type) {
      case 'reference':
        if (isIndex(value, this.#lengths[rule.collection])) return true;
        if (rule.weak && Number.isInteger(value)) return true;
        break;
      case 'integer':
        if (Number.isInteger(value) && inRange(value, rule) && isListed(value, rule)) return true;
        break;
      case 'number':
        if (inRange(value, rule) || this.#clamp(holder, key, value, rule)) return true;
        break;
      case 'string':
      case 'pointer':
        if (typeof value === 'string' && isListed(value, rule)) return true;
        break;
      case 'boolean':
        if (typeof value === 'boolean') return true;
        break;
      default:
        if (isContainer(value, rule)) return this.#container(key, value, rule);
        if (isEmptyInDisguise(value, rule)) return this.#undisguise(holder, key, rule);
    }
    return this.#reject(key, `expected ${this.#expectation(rule)}, not ${describeFound(value)}`);
  }

  #container(key: string | number, value: object, rule: Rule): boolean {
    this.path.push(key);
    let valid: boolean;
    if (rule.type === 'array') valid = this.#array(value as unknown[], rule.items as Rule);
    else if (rule.type === 'map') valid = this.#map(value as JsonObject, rule.items as Rule);
    else valid = this.#object(value as JsonObject, rule);
    this.path.pop();
    return valid;
  }

  #undisguise(holder: Holder, key: string | number, rule: Rule): boolean {
    this.#reject(key, `expected ${this.#expectation(rule)}, not ${describeFound(holder[key])}`);
    const empty = rule.type === 'array' ? [] : {};
    this.#replace(holder, key, empty);
    return this.#container(key, empty, rule);
  }

  #array(array: unknown[], items: Rule): boolean {
    if (this.postpone(array, items)) return true;
    for (let i = 0; i < array.length; i++) {
      if (!this.#value(array as unknown as Holder, i, array[i], items)) return false;
    }
    return true;
  }

  #map(map: JsonObject, items: Rule): boolean {
    for (const key in map) {
      this.steps++;
      // With names like `__proto__` gone, the rest of the library can use these keys on plain objects.
      if (key in Object.prototype) {
        this.#reject(key, `the name ${quote(key)} is reserved`);
        this.#drop(map, key);
      } else if (!this.#property(map, key, map[key], items)) return false;
    }
    return true;
  }

  #object(object: JsonObject, rule: Rule): boolean {
    let required = 0;
    for (const key in object) {
      const field = rule.fields.get(key);
      const value = object[key];
      if (field !== undefined && !this.#property(object, key, value, field)) return false;
      if (field?.required && value !== null && value !== undefined) required++;
      if (rule.type === 'extensions' && Object.hasOwn(object, key)) this.extensionsSeen.add(key);
    }
    return required === rule.requiredKeys.length || this.#fillRequired(object, rule);
  }

  #property(object: JsonObject, key: string, value: unknown, rule: Rule): boolean {
    if (value === undefined || this.#value(object, key, value, rule)) return true;
    const saysNothing =
      value === null ||
      (rule.type === 'array' && isEmpty(value)) ||
      (rule.type === 'extensions' && !isObject(value));
    if (!rule.lenient && !saysNothing) return false;
    if (!rule.required) this.#drop(object, key);
    else if (rule.shape.default !== undefined)
      this.#replace(object, key, structuredClone(rule.shape.default));
    else return false;
    return true;
  }

  #fillRequired(object: JsonObject, { requiredKeys, fields }: Rule): boolean {
    for (const key of requiredKeys) {
      if (object[key] !== undefined) continue;
      this.#reject(key, `the required property ${quote(key)} is missing`);
      const fallback = fields.get(key)?.shape.default;
      if (fallback === undefined) return false;
      this.#replace(object, key, structuredClone(fallback));
    }
    return true;
  }

  #clamp(holder: Holder, key: string | number, value: unknown, rule: Rule): boolean {
    if (!rule.lenient || typeof value !== 'number' || !Number.isFinite(value) || value <= rule.above)
      return false;
    this.#reject(key, `expected ${this.#expectation(rule)}, not ${value}`);
    this.#replace(holder, key, Math.min(Math.max(value, rule.min), rule.max));
    return true;
  }

  #reject(key: string | number, message: string): false {
    this.steps += 32;
    this.#fault = { message, pointer: pointerTo([...this.path, key]) };
    return false;
  }

  #drop(object: JsonObject, key: string): void {
    delete object[key];
    this.report.warn(
      'INVALID_VALUE',
      `${this.#fault.message}; ${quote(key)} is ignored`,
      this.#fault.pointer,
    );
  }

  #replace(holder: Holder, key: string | number, value: unknown): void {
    holder[key] = value;
    const message = `${this.#fault.message}; ${JSON.stringify(value)} is used`;
    this.report.warn('INVALID_VALUE', message, this.#fault.pointer);
  }

  #fail(): never {
    return this.report.fail(this.#fault.message, this.#fault.pointer);
  }

  #expectation(rule: Rule): string {
    if (rule.values) return `one of ${rule.values.join(', ')}`;
    switch (rule.type) {
      case 'reference': {
        const length = this.#lengths[rule.collection];
        return `an index into ${this.schema.collections[rule.collection]}, of which there are ${length || 'none'}`;
      }
      case 'integer':
        return `a whole number from ${rule.min} to ${rule.max}`;
      case 'number':
        return `a number${describeRange(rule)}`;
      case 'string':
      case 'pointer':
        return 'a string';
      case 'boolean':
        return 'true or false';
      case 'array':
        return rule.length === undefined ? 'an array' : `an array of ${rule.length}`;
      default:
        return 'an object';
    }
  }
}

function isIndex(value: unknown, length: number): boolean {
  return typeof value === 'number' && value >>> 0 === value && value < length;
}

function inRange(value: unknown, { min, max, above }: Rule): boolean {
  return typeof value === 'number' && value >= min && value <= max && value > above;
}

function isListed(value: unknown, { values }: Rule): boolean {
  return values === undefined || values.includes(value);
}

function isContainer(value: unknown, { type, length }: Rule): value is object {
  if (type !== 'array') return isObject(value);
  return Array.isArray(value) && (length === undefined || value.length === length);
}

function isEmpty(value: unknown): boolean {
  if (Array.isArray(value)) return value.length === 0;
  return isObject(value) && Object.keys(value).length === 0;
}

/** PHP and Lua cannot tell `{}` from `[]`, so documents that passed through them have one for the other. */
function isEmptyInDisguise(value: unknown, { type, length, requiredKeys }: Rule): boolean {
  return type !== 'extensions' && length === undefined && requiredKeys.length === 0 && isEmpty(value);
}

function describeRange({ min, max, above }: Rule): string {
  if (above > -Infinity) return ` above ${above}`;
  return `${min > -Number.MAX_VALUE ? ` from ${min}` : ''}${max < Number.MAX_VALUE ? ` up to ${max}` : ''}`;
}

function describeFound(value: unknown): string {
  return Array.isArray(value) ? `an array of ${value.length}` : describeValue(value);
}
