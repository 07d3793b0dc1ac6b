// Runs in a worker: draco3d, for older bitstreams and kd-tree point clouds.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import draco3d, {
  type Attribute,
  type Decoder,
  type DecoderModule,
  type Mesh,
  type PointCloud,
} from 'draco3d';
import { MeshlodeError } from '../../errors.js';
import { checkExpansion, checkLimit, EXPANSION_ALLOWANCE, type Limits } from '../../limits.js';
import {
  type DescribedDracoAttribute,
  type DracoAttribute,
  type DracoAttributeRequest,
  DracoKind,
  type DracoResult,
  type DracoSelection,
} from '../../native/draco-types.js';
import {
  type AccessorArray,
  ARRAY_TYPES,
  Component,
  type ComponentType,
  FULL_SCALE,
} from '../../native/geometry.js';

// What the typings of Node and of draco3d leave out.
interface WasmMemory {
  buffer: ArrayBuffer;
  grow(pages: number): number;
}
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: object };
  Memory: new () => WasmMemory;
};
interface StoredAttribute extends Attribute {
  attribute_type(): number;
  data_type(): number;
  normalized(): boolean;
}

const WASM_PAGE_BYTES = 65_536;
/** How much more than its output draco3d may hold while it works. */
const WORKING_SPACE = 8;
/** By Draco's data type, from 1. Int32 has no place in glTF. */
const STORED_TYPES = [5120, 5121, 5122, 5123, undefined, 5125, undefined, undefined, 5126] as const;

let compiled: object | undefined;

/** Each stream gets a new instance, so that none can read what another left in memory. */
function instantiate(memoryCap: number, onRefusal: () => void): Promise<DecoderModule> {
  const wasmPath = createRequire(import.meta.url).resolve('draco3d/draco_decoder.wasm');
  compiled ??= new WebAssembly.Module(readFileSync(wasmPath));
  const module = compiled;
  return draco3d.createDecoderModule({
    print: () => {},
    printErr: () => {},
    instantiateWasm(imports: object, done: (instance: object) => void): void {
      const instance = new WebAssembly.Instance(module, imports);
      const [memory] = Object.values(instance.exports).filter((item) => item instanceof WebAssembly.Memory);
      const grow = memory.grow.bind(memory);
      memory.grow = (pages) => {
        if (memory.buffer.byteLength + pages * WASM_PAGE_BYTES <= memoryCap) return grow(pages);
        onRefusal();
        throw new RangeError('over the cap');
      };
      done(instance);
    },
  });
}

export async function decode(input: {
  bytes: Uint8Array;
  selection: DracoSelection;
  limits: Limits;
}): Promise<DracoResult> {
  const { bytes, selection, limits } = input;
  const caps = {
    maxExpansion: limits.maxExpansion * (bytes.length + 1),
    maxDecodedBytes: limits.maxDecodedBytes * WORKING_SPACE,
  };
  const tightest = caps.maxExpansion < caps.maxDecodedBytes ? 'maxExpansion' : 'maxDecodedBytes';
  let refused = false;
  const draco = await instantiate(EXPANSION_ALLOWANCE + caps[tightest], () => {
    refused = true;
  });
  try {
    return new Stream(draco, bytes, limits).select(selection);
  } catch (error) {
    if (error instanceof MeshlodeError && !refused) throw error;
    if (!refused) throw invalid('draco3d gave up on it');
    const reason = `${bytes.length} bytes of Draco data need more memory than limits.${tightest} (${limits[tightest]}) allows`;
    throw new MeshlodeError('LIMIT_EXCEEDED', reason);
  }
}

function invalid(reason: string): MeshlodeError {
  return new MeshlodeError('INVALID_DRACO', `invalid Draco data: ${reason}`);
}

/** No object is destroyed, as the instance is dropped whole. */
class Stream {
  readonly #decoder: Decoder;
  readonly #points: PointCloud;
  readonly #faceCount: number | undefined;
  #decodedBytes = 0;

  constructor(
    private readonly draco: DecoderModule,
    private readonly bytes: Uint8Array,
    private readonly limits: Limits,
  ) {
    this.#decoder = new draco.Decoder();
    const buffer = new draco.DecoderBuffer();
    buffer.Init(new Int8Array(bytes.buffer, bytes.byteOffset, bytes.length), bytes.length);
    const mesh =
      this.#decoder.GetEncodedGeometryType(buffer) === draco.TRIANGULAR_MESH ? new draco.Mesh() : undefined;
    this.#points = mesh ?? new draco.PointCloud();
    const status = mesh
      ? this.#decoder.DecodeBufferToMesh(buffer, mesh)
      : this.#decoder.DecodeBufferToPointCloud(buffer, this.#points);
    if (!status.ok()) throw invalid(status.error_msg());
    this.#faceCount = mesh?.num_faces();
    if (this.#points.num_points() < 0) throw invalid('the count of vertices is negative');
    checkLimit(limits, 'maxElements', this.#faceCount ?? 0, 'Draco faces');
    checkLimit(limits, 'maxElements', this.#points.num_points(), 'Draco vertices');
  }

  select({ attributes, skipIndices, indexType = Component.UINT16 }: DracoSelection): DracoResult {
    const result: DracoResult = {
      vertexCount: this.#points.num_points(),
      attributes:
        attributes?.map((request) => this.#requested(request)) ??
        Array.from({ length: this.#points.num_attributes() }, (_, index) => this.#described(index)),
    };
    if (this.#faceCount !== undefined && !skipIndices)
      result.indices = this.#indices(this.#faceCount, indexType);
    return result;
  }

  #indices(faceCount: number, narrowest: ComponentType): AccessorArray {
    const vertexCount = this.#points.num_points();
    const indices = this.#extract(Component.UINT32, faceCount * 3, (byteLength, pointer) =>
      this.#decoder.GetTrianglesUInt32Array(this.#points as Mesh, byteLength, pointer),
    );
    if (indices.some((index) => index >= vertexCount))
      throw invalid('a face uses a vertex that does not exist');
    const type = [Component.UINT8, Component.UINT16].find(
      (type) => type >= narrowest && vertexCount <= FULL_SCALE[type],
    );
    if (type === undefined) return indices;
    const narrow = new ARRAY_TYPES[type](indices.length);
    narrow.set(indices);
    return narrow;
  }

  #requested({ id, componentType, normalized, toFloat }: DracoAttributeRequest): DracoAttribute {
    const attribute = this.#decoder.GetAttributeByUniqueId(this.#points, id);
    if (id >= 2 ** 32 || !('ptr' in attribute && attribute.ptr))
      throw invalid(`there is no attribute with the id ${id}`);
    const { array, components } = this.#values(attribute, componentType);
    if (!toFloat || componentType === Component.FLOAT32) return { array, components };
    this.#claim(array.length * Float32Array.BYTES_PER_ELEMENT - array.byteLength);
    const floats = new Float32Array(array);
    const fullScale = FULL_SCALE[componentType];
    return {
      array: normalized ? floats.map((value) => Math.max(value / fullScale, -1)) : floats,
      components,
    };
  }

  #described(index: number): DescribedDracoAttribute {
    const attribute = this.#decoder.GetAttribute(this.#points, index) as StoredAttribute;
    const stored = STORED_TYPES[attribute.data_type() - 1];
    const metadata = this.#decoder.GetAttributeMetadata(this.#points, index);
    const hasMetadata = 'ptr' in metadata && metadata.ptr !== 0;
    return {
      ...this.#values(
        attribute,
        stored !== undefined && stored <= Component.UINT16 ? stored : Component.FLOAT32,
      ),
      kind: Math.min(attribute.attribute_type(), DracoKind.GENERIC),
      normalized: attribute.normalized(),
      name: hasMetadata
        ? new this.draco.MetadataQuerier().GetStringEntry(metadata, 'name').slice(0, 255)
        : '',
    };
  }

  #values(attribute: Attribute, type: ComponentType): DracoAttribute {
    const components = attribute.num_components();
    const array = this.#extract(type, this.#points.num_points() * components, (byteLength, pointer) =>
      this.#decoder.GetAttributeDataArrayForAllPoints(
        this.#points,
        attribute,
        STORED_TYPES.indexOf(type) + 1,
        byteLength,
        pointer,
      ),
    );
    return { array, components };
  }

  #extract(
    type: ComponentType,
    length: number,
    fill: (byteLength: number, pointer: number) => unknown,
  ): AccessorArray {
    const ArrayType = ARRAY_TYPES[type];
    const byteLength = length * ArrayType.BYTES_PER_ELEMENT;
    this.#claim(byteLength);
    const pointer = byteLength < 2 ** 31 ? this.draco._malloc(byteLength) : 0;
    if (pointer === 0) throw new MeshlodeError('OUT_OF_MEMORY', 'the Draco data is too large for draco3d');
    if (!fill(byteLength, pointer))
      throw invalid('an attribute holds values that do not fit the component type asked for');
    const array = new ArrayType(this.draco.HEAPU8.buffer, pointer, length).slice();
    this.draco._free(pointer);
    return array;
  }

  #claim(byteLength: number): void {
    this.#decodedBytes += byteLength;
    checkLimit(this.limits, 'maxDecodedBytes', this.#decodedBytes, 'decoded bytes');
    checkExpansion(this.limits, this.#decodedBytes, this.bytes.length);
  }
}
