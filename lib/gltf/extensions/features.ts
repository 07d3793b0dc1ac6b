// Feature IDs, their metadata and outlines, as 3D Tiles has them. Only what refers to the document is described.
import type { Extension } from '../extension.js';
import { lenient, mapOf, type Properties, recordOf, recordsOf, texture, weakReference } from '../shape.js';
import type { GltfPrimitive } from '../types.js';

const VIEW = weakReference('bufferViews');
const VALUES = texture('rgba');

const METADATA: Properties = {
  propertyTables: recordsOf({
    properties: lenient(
      mapOf(
        recordOf({
          values: VIEW,
          arrayOffsets: VIEW,
          stringOffsets: VIEW,
          // As the drafts of EXT_mesh_features named them.
          bufferView: VIEW,
          arrayOffsetBufferView: VIEW,
          stringOffsetBufferView: VIEW,
        }),
      ),
    ),
  }),
  propertyTextures: recordsOf({ properties: lenient(mapOf(VALUES)) }),
};

export const FEATURE_EXTENSIONS: readonly Extension[] = [
  {
    name: 'EXT_mesh_features',
    lenient: true,
    properties: { root: METADATA, primitive: { featureIds: recordsOf({ texture: VALUES }) } },
  },
  { name: 'EXT_instance_features', lenient: true, properties: { node: { featureIds: recordsOf({}) } } },
  { name: 'EXT_structural_metadata', lenient: true, properties: { root: METADATA, primitive: {} } },
  {
    name: 'CESIUM_primitive_outline',
    lenient: true,
    properties: { primitive: { indices: weakReference('accessors') } },
  },
];

/** One set of EXT_mesh_features. With neither member, a vertex's ID is its index. */
interface FeatureIds {
  attribute?: number;
  texture?: object;
}

function featureIdsOf({ extensions }: GltfPrimitive): FeatureIds[] {
  return (extensions?.EXT_mesh_features as { featureIds?: FeatureIds[] } | undefined)?.featureIds ?? [];
}

export function hasImplicitFeatureIds(primitive: GltfPrimitive): boolean {
  return featureIdsOf(primitive).some(({ attribute, texture }) => attribute === undefined && !texture);
}

/** Whether IDs or properties are looked up by the primitive's UVs, whatever its material does with them. */
export function hasFeatureTextures(primitive: GltfPrimitive): boolean {
  const metadata = primitive.extensions?.EXT_structural_metadata as
    | { propertyTextures?: unknown }
    | undefined;
  return metadata?.propertyTextures !== undefined || featureIdsOf(primitive).some(({ texture }) => texture);
}
