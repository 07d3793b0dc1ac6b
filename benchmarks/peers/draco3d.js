import { readFileSync } from 'node:fs';

/** Returns a function from a stream, and its attribute ids by name, to float32 arrays and uint32 indices. */
export async function createDracoDecoder() {
  const draco = await (await import('draco3d')).default.createDecoderModule();
  const copyOut = (Type, length, fill) => {
    const pointer = draco._malloc(length * 4);
    fill(length * 4, pointer);
    const array = new Type(draco.HEAPF32.buffer, pointer, length).slice();
    draco._free(pointer);
    return array;
  };
  return (bytes, ids) => {
    const [decoder, mesh] = [new draco.Decoder(), new draco.Mesh()];
    decoder.DecodeArrayToMesh(bytes, bytes.length, mesh);
    const attributes = {};
    for (const [name, id] of Object.entries(ids)) {
      const attribute = decoder.GetAttributeByUniqueId(mesh, id);
      attributes[name] = copyOut(
        Float32Array,
        mesh.num_points() * attribute.num_components(),
        (size, pointer) =>
          decoder.GetAttributeDataArrayForAllPoints(mesh, attribute, draco.DT_FLOAT32, size, pointer),
      );
    }
    const indices = copyOut(Uint32Array, mesh.num_faces() * 3, (size, pointer) =>
      decoder.GetTrianglesUInt32Array(mesh, size, pointer),
    );
    const count = mesh.num_points();
    draco.destroy(mesh);
    draco.destroy(decoder);
    return { count, attributes, indices };
  };
}

/** draco3d with no loader around it. */
export const loader = () => async (path) => {
  const decode = await createDracoDecoder();
  return async () => {
    const file = readFileSync(path);
    const jsonEnd = 20 + file.readUInt32LE(12);
    const { meshes, bufferViews } = JSON.parse(file.toString('utf8', 20, jsonEnd));
    return meshes.map(({ primitives: [{ extensions }] }) => {
      const { bufferView, attributes } = extensions.KHR_draco_mesh_compression;
      const { byteOffset = 0, byteLength } = bufferViews[bufferView];
      return decode(
        new Int8Array(file.buffer, file.byteOffset + jsonEnd + 8 + byteOffset, byteLength),
        attributes,
      );
    });
  };
};
