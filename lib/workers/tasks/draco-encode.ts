// Runs in a worker: draco3d's encoder.
import draco3d, { type EncoderModule, type Mesh, type MeshBuilder } from 'draco3d';
import { MeshlodeError } from '../../errors.js';
import type { AccessorArray, ComponentType } from '../../native/geometry.js';

interface EncoderAttribute {
  array: AccessorArray;
  componentType: ComponentType;
  components: number;
  normalized: boolean;
  /** One of DracoKind. */
  kind: number;
  /** 0 for no quantisation. */
  bits: number;
}

interface EncoderInput {
  vertexCount: number;
  /** Absent for a point cloud. */
  faces?: { count: number; indices?: AccessorArray };
  attributes: EncoderAttribute[];
  level: number;
  sequential: boolean;
}

interface EncoderOutput {
  bytes: Uint8Array;
  /** In the order of the attributes. */
  ids: number[];
}

const ADDERS = {
  5120: 'AddInt8Attribute',
  5121: 'AddUInt8Attribute',
  5122: 'AddInt16Attribute',
  5123: 'AddUInt16Attribute',
  5125: 'AddUInt32Attribute',
  5126: 'AddFloatAttribute',
} as const;

let instance: Promise<EncoderModule> | undefined;

export async function encode(input: EncoderInput): Promise<EncoderOutput> {
  instance ??= draco3d.createEncoderModule({ print: () => {}, printErr: () => {} });
  const draco = await instance;
  try {
    // Edgebreaker refuses a mesh whose triangles are all degenerate.
    const output = attempt(draco, input) ?? attempt(draco, { ...input, sequential: true });
    if (output !== undefined) return output;
  } catch (cause) {
    // It aborts when it reaches the 2 GiB that it can address.
    instance = undefined;
    throw new MeshlodeError('OUT_OF_MEMORY', 'the geometry is too large for draco3d to encode', { cause });
  }
  throw new MeshlodeError('UNSUPPORTED_FEATURE', 'draco3d cannot encode this geometry');
}

function attempt(draco: EncoderModule, input: EncoderInput): EncoderOutput | undefined {
  const { faces, attributes, level, sequential } = input;
  const builder = new draco.MeshBuilder();
  // The typings leave out the encoder's PointCloud.
  const geometry = faces
    ? new draco.Mesh()
    : new (draco as EncoderModule & { PointCloud: new () => Mesh }).PointCloud();
  const ids = build(builder, geometry, input);
  const encoder = new draco.ExpertEncoder(geometry);
  const encoded = new draco.DracoInt8Array();
  for (const [index, { array, bits }] of attributes.entries()) {
    if (bits > 0 && isAllFinite(array)) encoder.SetAttributeQuantization(ids[index], bits);
  }
  encoder.SetSpeedOptions(10 - level, 10 - level);
  // Method 0 also keeps point clouds out of the kd-tree, which only draco3d could read back.
  encoder.SetEncodingMethod(
    sequential || !faces ? draco.MESH_SEQUENTIAL_ENCODING : draco.MESH_EDGEBREAKER_ENCODING,
  );
  const bytes = new Uint8Array(Math.max(encoder.EncodeToDracoBuffer(!sequential, encoded), 0));
  for (let index = 0; index < bytes.length; index++) bytes[index] = encoded.GetValue(index);
  for (const object of [encoded, encoder, geometry, builder]) draco.destroy(object);
  return bytes.length > 0 ? { bytes, ids } : undefined;
}

function build(
  builder: MeshBuilder,
  geometry: Mesh,
  { vertexCount, faces, attributes }: EncoderInput,
): number[] {
  if (faces) {
    const indices = faces.indices
      ? new Uint32Array(faces.indices)
      : new Uint32Array(faces.count * 3).map((_, index) => index);
    builder.AddFacesToMesh(geometry, faces.count, indices);
  }
  return attributes.map(({ array, componentType, components, normalized, kind }) => {
    const id = builder[ADDERS[componentType]](geometry, kind, vertexCount, components, array);
    builder.SetNormalizedFlagForAttribute(geometry, id, normalized);
    return id;
  });
}

/** NaN and infinity cannot be quantised, so an attribute that holds them is stored as it is. */
function isAllFinite(array: AccessorArray): boolean {
  for (let index = 0; index < array.length; index++) if (!Number.isFinite(array[index])) return false;
  return true;
}
