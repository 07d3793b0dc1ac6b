// From a file to an Asset, for the formats that the core parses into a few large arrays.

import { isAscii } from 'node:buffer';
import type { Asset } from '../../asset/asset.js';
import { entry } from '../../asset/parts.js';
import { defaultRoots } from '../../edit/assembly.js';
import { Draft } from '../../edit/draft.js';
import { Target } from '../../edit/packed.js';
import type { GltfAttributes, GltfPrimitive } from '../../gltf/types.js';
import { type ByteSource, bytesSource, withInput } from '../../io/byte-source.js';
import type { NameDecoder } from '../../io/names.js';
import { MiB } from '../../limits.js';
import { Component, componentCount, type ElementType, VECTOR_TYPES } from '../../native/geometry.js';
import { bytesOf } from '../../native/memory.js';
import {
  groupOf,
  type ModelArrays,
  nameBytesOf,
  type ParsedModel,
  type ParsedPrimitive,
  type ParseRequest,
  parseModel,
  primitivesOf,
} from '../../native/parse.js';
import { abortable, pause, shouldPause } from '../../tasks.js';
import type { FormatInput } from '../format.js';
import { lentArray } from './lent-array.js';

/** One of the usual arrays, or the number of a further attribute. */
type ArrayName = keyof ModelArrays | number;
type ParseAgain = () => Promise<ParsedModel>;

/** Gives the index of the material with that name, as it must be for a primitive with or without UVs. */
export type MaterialOf = (name: number, hasUvs: boolean) => number | undefined;

export interface Stored {
  source: ByteSource;
  byteLength: number;
}

/** More would not tell a code page better. */
const MOST_SAMPLES = 1000;

/** A smaller array is copied in a millisecond or two. */
const LEND_FROM_BYTES = 4 * MiB;

export class ParsedFile {
  readonly draft = new Draft();
  /** Set by the format, where the parser left them there. */
  leftInFile: Partial<Record<ArrayName, Stored>> = {};
  /** What the format adds to every primitive. */
  readonly shared: Pick<GltfPrimitive, 'extras' | 'extensions'> = {};
  #decodeName: NameDecoder | undefined;
  readonly #views: Partial<Record<ArrayName, number>> = {};

  private constructor(
    readonly input: FormatInput,
    readonly format: ParseRequest['format'],
    readonly model: ParsedModel,
    /** Only where reading the file again is cheap, as it is from a disk. */
    private readonly parseAgain: ParseAgain | undefined,
  ) {}

  static parse(input: FormatInput, format: ParseRequest['format']): Promise<ParsedFile> {
    const { files, size, limits, signal, options } = input;
    const onProgress =
      options.onProgress &&
      ((done: number): void =>
        options.onProgress?.({ stage: 'parse', done: Math.min(done, size), total: size }));
    return withInput(files.main, 0, size, signal, async (bytes) => {
      const isLocal = 'fd' in bytes;
      const model = await parseModel({ format, input: bytes, limits, lazy: isLocal }, { signal, onProgress });
      onProgress?.(size);
      for (const { code, message, line } of model.warnings) input.warn(code, message, line ? { line } : {});
      return new ParsedFile(input, format, model, isLocal ? secondParse(input, format) : undefined);
    });
  }

  /** Ask for it only when the model's files have been found, as their names may tell its code page. */
  async nameDecoder(namesElsewhere: Uint8Array[] = []): Promise<NameDecoder> {
    const { model, input } = this;
    if (this.#decodeName) return this.#decodeName;
    const samples = [...namesElsewhere];
    const count = isAscii(model.names) ? 0 : model.nameEnds.length;
    for (let id = 0; id < count && samples.length < MOST_SAMPLES; id++) {
      if (shouldPause(1)) await pause(input.signal);
      if (!isAscii(nameBytesOf(model, id))) samples.push(nameBytesOf(model, id));
    }
    this.#decodeName = await input.files.nameDecoder(samples);
    return this.#decodeName;
  }

  /** One mesh for each group. An object with several groups becomes a node with a child for each. */
  async toAsset(materialOf: MaterialOf = () => undefined): Promise<Asset> {
    const { draft, model, input } = this;
    const decode = await this.nameDecoder();
    const nameOf = (id: number): string => {
      const bytes = nameBytesOf(model, id);
      return bytes.length === 0 ? '' : decode(bytes);
    };
    let group = -1;
    let primitives: GltfPrimitive[] = [];
    for (const parsed of primitivesOf(model)) {
      if (shouldPause(16)) await pause(input.signal);
      if (parsed.group !== group) {
        primitives = [];
        this.#addMesh(primitives, parsed.group, group, nameOf);
        group = parsed.group;
      }
      primitives.push(this.#primitive(parsed, materialOf(parsed.material, parsed.hasUvs)));
    }
    if (model.origin.some(Boolean)) {
      for (const root of defaultRoots(draft)) entry(draft.gltf.nodes, root).translation = [...model.origin];
    }
    return draft.toAsset({ format: this.format, context: input.context });
  }

  #addMesh(
    primitives: GltfPrimitive[],
    group: number,
    groupBefore: number,
    nameOf: (id: number) => string,
  ): void {
    const { draft, model } = this;
    const { object, objectName, name } = groupOf(model, group);
    const outerName = nameOf(objectName);
    const meshName = nameOf(name) || outerName;
    const mesh = draft.add('meshes', meshName ? { name: meshName, primitives } : { primitives });
    const roots = defaultRoots(draft);
    if (outerName === '' || groupBefore === -1 || groupOf(model, groupBefore).object !== object) {
      roots.push(this.#addNode(mesh, outerName || meshName));
      return;
    }
    const parent = entry(draft.gltf.nodes, roots[roots.length - 1]);
    parent.children ??= [this.#addNode(parent.mesh as number)];
    parent.children.push(this.#addNode(mesh));
    delete parent.mesh;
  }

  #addNode(mesh: number, name: string | undefined = entry(this.draft.gltf.meshes, mesh).name): number {
    return this.draft.add('nodes', name ? { name, mesh } : { mesh });
  }

  #primitive(parsed: ParsedPrimitive, material: number | undefined): GltfPrimitive {
    const { firstVertex: first, vertexCount: count, firstIndex, indexCount, mode } = parsed;
    const { colors, colorComponents } = this.model;
    const attributes: GltfAttributes = {
      POSITION: this.#accessor('positions', 'VEC3', first, count, parsed.bounds),
    };
    if (parsed.hasNormals) attributes.NORMAL = this.#accessor('normals', 'VEC3', first, count);
    if (parsed.hasUvs) attributes.TEXCOORD_0 = this.#accessor('uvs', 'VEC2', first, count);
    if (colors.length > 0 || this.leftInFile.colors)
      attributes.COLOR_0 = this.#accessor('colors', `VEC${colorComponents}`, first, count);
    for (const [number, { semantic, components }] of this.model.attributes.entries()) {
      if (semantic !== '')
        attributes[semantic] = this.#accessor(number, VECTOR_TYPES[components - 1], first, count);
    }
    const primitive: GltfPrimitive = { attributes, mode, ...this.shared };
    if (indexCount > 0) primitive.indices = this.#accessor('indices', 'SCALAR', firstIndex, indexCount);
    if (material !== undefined) primitive.material = material;
    return primitive;
  }

  /** All accessors of an array share one view, which halves the objects of a file with many groups. */
  #accessor(
    array: ArrayName,
    type: ElementType,
    first: number,
    count: number,
    bounds?: ParsedPrimitive['bounds'],
  ): number {
    const elementBytes = 4 * componentCount(type);
    this.#views[array] ??= this.#addView(array, elementBytes);
    const bufferView = this.#views[array];
    const byteOffset = first * elementBytes;
    const componentType = array === 'indices' ? Component.UINT32 : Component.FLOAT32;
    return this.draft.add(
      'accessors',
      bounds
        ? { bufferView, byteOffset, componentType, count, type, min: bounds.min, max: bounds.max }
        : { bufferView, byteOffset, componentType, count, type },
    );
  }

  #addView(array: ArrayName, byteStride: number): number {
    const leftInFile = this.leftInFile[array];
    const byteLength = leftInFile?.byteLength ?? arrayOf(this.model, array).byteLength;
    const use =
      array === 'indices'
        ? ({ target: Target.INDICES } as const)
        : ({ byteStride, target: Target.VERTICES } as const);
    return this.draft.addView(leftInFile?.source ?? this.#sourceOf(array), { byteLength, ...use });
  }

  #sourceOf(array: ArrayName): ByteSource {
    const bytes = bytesOf(arrayOf(this.model, array));
    const { file } = this.input.files.main;
    const { parseAgain } = this;
    if (parseAgain === undefined || bytes.length < LEND_FROM_BYTES) return bytesSource(bytes, file);
    return lentArray(file, bytes, async (signal) =>
      bytesOf(arrayOf(await abortable(parseAgain(), signal), array)),
    );
  }
}

/** Empty if a file has changed, and lost the attribute. */
function arrayOf(model: ParsedModel, array: ArrayName): Float32Array | Uint32Array {
  return typeof array === 'string' ? model[array] : (model.attributes[array]?.values ?? new Float32Array(0));
}

/** Parses at most once, however often it is called. It keeps no array of the first parse alive. */
function secondParse(
  { files, size, limits, signal }: FormatInput,
  format: ParseRequest['format'],
): ParseAgain {
  let parsing: Promise<ParsedModel> | undefined;
  return () => {
    parsing ??= withInput(files.main, 0, size, signal, (input) =>
      parseModel({ format, input, limits }, { signal }),
    );
    return parsing;
  };
}
