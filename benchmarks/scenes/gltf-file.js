// Writes glTF for the benchmarks, at any size, and without meshlode.
import { closeSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { basename } from 'node:path';

const COMPONENT_TYPES = {
  Int8Array: 5120,
  Uint8Array: 5121,
  Int16Array: 5122,
  Uint16Array: 5123,
  Uint32Array: 5125,
  Float32Array: 5126,
};
const CHUNK_BYTES = 3 * 2 ** 22;

export const bytesOf = (array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength);

export class GltfFile {
  json = {
    asset: { version: '2.0' },
    scene: 0,
    scenes: [{ nodes: [] }],
    nodes: [],
    meshes: [],
    accessors: [],
    bufferViews: [],
    buffers: [{ byteLength: 0 }],
  };

  constructor(path) {
    this.path = path;
    this.bin = openSync(`${path}.bin`, 'w+');
  }

  require(extension) {
    this.json.extensionsUsed = [...new Set(this.json.extensionsUsed).add(extension)];
    this.json.extensionsRequired = this.json.extensionsUsed;
  }

  /** Appends to the buffer, and returns the range. */
  store(array) {
    const range = { buffer: 0, byteOffset: this.json.buffers[0].byteLength, byteLength: array.byteLength };
    const padding = Buffer.alloc(-array.byteLength & 3);
    writeSync(this.bin, padding.length > 0 ? Buffer.concat([bytesOf(array), padding]) : bytesOf(array));
    this.json.buffers[0].byteLength += array.byteLength + padding.length;
    return range;
  }

  view(array, properties = {}) {
    return this.json.bufferViews.push({ ...this.store(array), ...properties }) - 1;
  }

  /** `like` gives the component type. */
  accessor(like, components, count, properties) {
    const type = components === 1 ? 'SCALAR' : `VEC${components}`;
    return (
      this.json.accessors.push({
        componentType: COMPONENT_TYPES[like.constructor.name],
        type,
        count,
        ...properties,
      }) - 1
    );
  }

  /** An accessor for each array, in a view of its own unless `place` says where. */
  primitive({ count, attributes, indices }, place = (array) => ({ bufferView: this.view(array) })) {
    const accessors = Object.entries(attributes).map(([name, array]) => {
      const full = array instanceof Int16Array ? 32_767 : 1;
      const bounds = name === 'POSITION' && { min: [-full, -full, -full], max: [full, full, full] };
      return [
        name,
        this.accessor(array, name === 'TEXCOORD_0' ? 2 : 3, count, { ...place(array, name), ...bounds }),
      ];
    });
    return {
      attributes: Object.fromEntries(accessors),
      indices: indices && this.accessor(indices, 1, indices.length, place(indices)),
    };
  }

  /** Shows the primitive as the next tile of a grid. */
  mesh(primitive) {
    const mesh = this.json.meshes.push({ primitives: [primitive] }) - 1;
    const translation = [2 * (mesh % 16), 0, 2 * Math.floor(mesh / 16)];
    this.json.scenes[0].nodes.push(this.json.nodes.push({ mesh, translation }) - 1);
  }

  /** As GLB, as glTF with a separate buffer, or with the buffer embedded. */
  finish({ embed = false } = {}) {
    const isGlb = this.path.endsWith('.glb');
    const file = openSync(this.path, 'w');
    if (isGlb) this.#writeGlb(file);
    else this.#writeJson(file, embed);
    closeSync(file);
    closeSync(this.bin);
    if (isGlb || embed) rmSync(`${this.path}.bin`);
  }

  #writeGlb(file) {
    const text = JSON.stringify(this.json);
    const json = Buffer.from(text.padEnd(Math.ceil(text.length / 4) * 4));
    const { byteLength } = this.json.buffers[0];
    writeSync(
      file,
      bytesOf(Uint32Array.of(0x46546c67, 2, 28 + json.length + byteLength, json.length, 0x4e4f534a)),
    );
    writeSync(file, json);
    writeSync(file, bytesOf(Uint32Array.of(byteLength, 0x004e4942)));
    for (const chunk of this.#chunks()) writeSync(file, chunk);
  }

  #writeJson(file, embed) {
    const { buffers, nodes, ...rest } = this.json;
    writeSync(file, `${JSON.stringify(rest).slice(0, -1)},"nodes":[`);
    for (const [index, node] of nodes.entries())
      writeSync(file, `${index > 0 ? ',' : ''}${JSON.stringify(node)}`);
    writeSync(file, `],"buffers":[{"byteLength":${buffers[0].byteLength},"uri":"`);
    writeSync(file, embed ? 'data:application/octet-stream;base64,' : `${basename(this.path)}.bin`);
    if (embed) for (const chunk of this.#chunks()) writeSync(file, chunk.toString('base64'));
    writeSync(file, '"}]}');
  }

  *#chunks() {
    const chunk = Buffer.alloc(CHUNK_BYTES);
    for (let offset = 0; offset < this.json.buffers[0].byteLength; offset += CHUNK_BYTES) {
      yield chunk.subarray(0, readSync(this.bin, chunk, 0, CHUNK_BYTES, offset));
    }
  }
}
