// draco3d's decoder, the judge of ours.
import draco3d from 'draco3d';

const draco = await draco3d.createDecoderModule();

/** By Draco's data type. */
const TYPES = {
  1: [Int8Array, 5120],
  2: [Uint8Array, 5121],
  3: [Int16Array, 5122],
  4: [Uint16Array, 5123],
  6: [Uint32Array, 5125],
  9: [Float32Array, 5126],
};

function extract(ArrayType, length, fill) {
  const byteLength = length * ArrayType.BYTES_PER_ELEMENT;
  const pointer = draco._malloc(byteLength);
  if (!fill(byteLength, pointer)) throw new Error('draco3d cannot extract the values');
  const array = new ArrayType(draco.HEAPU8.buffer, pointer, length).slice();
  draco._free(pointer);
  return array;
}

/** What `decodeDraco` must give, and the request for it: each attribute as stored, unless `dataType` is set. */
export function decodeWithDraco3d(bytes, dataType?) {
  const decoder = new draco.Decoder();
  const isMesh = bytes[7] === 1;
  const geometry = isMesh ? new draco.Mesh() : new draco.PointCloud();
  const status = decoder[isMesh ? 'DecodeArrayToMesh' : 'DecodeArrayToPointCloud'](
    bytes,
    bytes.length,
    geometry,
  );
  if (!status.ok()) throw new Error(status.error_msg());

  const request = { input: bytes, indexType: 5125, attributes: [] };
  const result = { vertexCount: geometry.num_points(), attributes: [] };
  for (let index = 0; index < geometry.num_attributes(); index++) {
    const attribute = decoder.GetAttribute(geometry, index);
    const type = dataType ?? (attribute.data_type() in TYPES ? attribute.data_type() : 9);
    const [ArrayType, componentType] = TYPES[type];
    const components = attribute.num_components();
    const array = extract(ArrayType, result.vertexCount * components, (byteLength, pointer) =>
      decoder.GetAttributeDataArrayForAllPoints(geometry, attribute, type, byteLength, pointer),
    );
    request.attributes.push({ id: attribute.unique_id(), componentType, normalized: false, toFloat: false });
    result.attributes.push({ array, components });
  }
  if (isMesh) {
    result.indices = extract(Uint32Array, geometry.num_faces() * 3, (byteLength, pointer) =>
      decoder.GetTrianglesUInt32Array(geometry, byteLength, pointer),
    );
  }
  draco.destroy(geometry);
  draco.destroy(decoder);
  return { request, result };
}
