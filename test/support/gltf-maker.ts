// Small glTF files for tests, made without the library.

const COMPONENT_TYPES = new Map<unknown, number>([
  [Int8Array, 5120],
  [Uint8Array, 5121],
  [Int16Array, 5122],
  [Uint16Array, 5123],
  [Uint32Array, 5125],
  [Float32Array, 5126],
]);
const COMPONENTS = { SCALAR: 1, VEC2: 2, VEC3: 3, VEC4: 4, MAT2: 4, MAT3: 9, MAT4: 16 };

export const TRIANGLE = [0, 0, 0, 1, 0, 0, 0, 1, 0];

export const bufferOf = (array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength);

export const padded = (bytes, filler = 0, to = 4) =>
  Buffer.concat([bytes, Buffer.alloc((to - (bytes.length % to)) % to, filler)]);

export const glbChunk = (type, bytes) =>
  Buffer.concat([bufferOf(Uint32Array.of(bytes.length)), Buffer.from(type), bytes]);

export function glbOf(...chunks) {
  const body = Buffer.concat(chunks);
  return Buffer.concat([Buffer.from('glTF'), bufferOf(Uint32Array.of(2, 12 + body.length)), body]);
}

export class GltfMaker {
  json = { asset: { version: '2.0' }, accessors: [], bufferViews: [], meshes: [] };
  #parts = [];
  #length = 0;

  get bin() {
    return Buffer.concat(this.#parts);
  }

  view(array, properties = {}) {
    const view = { buffer: 0, byteOffset: this.#length, byteLength: array.byteLength, ...properties };
    this.#parts.push(padded(bufferOf(array)));
    this.#length += this.#parts.at(-1).length;
    return this.json.bufferViews.push(view) - 1;
  }

  /** An accessor as given. */
  raw(accessor) {
    return this.json.accessors.push(accessor) - 1;
  }

  accessor(array, type = 'SCALAR', properties = {}) {
    const componentType = COMPONENT_TYPES.get(array.constructor);
    return this.raw({
      bufferView: this.view(array),
      componentType,
      type,
      count: array.length / COMPONENTS[type],
      ...properties,
    });
  }

  /** A mesh of one primitive. */
  mesh(positions = TRIANGLE, indices = undefined, { attributes = {}, ...properties } = {}) {
    const POSITION = this.accessor(new Float32Array(positions), 'VEC3');
    const primitive = {
      attributes: { POSITION, ...attributes },
      indices: indices && this.accessor(indices),
      ...properties,
    };
    return this.json.meshes.push({ primitives: [primitive] }) - 1;
  }

  document(uri?) {
    return { ...this.json, buffers: this.#length > 0 ? [{ byteLength: this.#length, uri }] : undefined };
  }

  gltf(uri = `data:application/octet-stream;base64,${this.bin.toString('base64')}`) {
    return Buffer.from(JSON.stringify(this.document(uri)));
  }

  jsonChunk() {
    return glbChunk('JSON', padded(Buffer.from(JSON.stringify(this.document())), 0x20));
  }

  glb() {
    return glbOf(this.jsonChunk(), ...(this.#length > 0 ? [glbChunk('BIN\0', this.bin)] : []));
  }
}

export function triangleMaker() {
  const maker = new GltfMaker();
  maker.mesh(TRIANGLE, Uint16Array.of(0, 1, 2));
  return maker;
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

/** A FileSystem of a user's own over the files, which notes what is opened and read. */
export function spyFileSystem(files) {
  const spy = {
    opened: [],
    reads: [],
    async open(path) {
      spy.opened.push(path);
      if (!files[path]) throw Object.assign(new Error('no such file'), { code: 'ENOENT' });
      const read = async (offset, length) => {
        spy.reads.push({ path, offset, length });
        return files[path].subarray(offset, offset + length);
      };
      return { size: files[path].length, read };
    },
  };
  return spy;
}
