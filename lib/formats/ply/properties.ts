// Custom attributes as properties of a PLY file's vertices. See native/core/formats/ply/columns.h for the way in.
import { isObject } from '../../gltf/json.js';
import type { GltfAccessor, GltfPrimitive } from '../../gltf/types.js';
import { Component, componentCount } from '../../native/geometry.js';
import type { ParsedAttribute } from '../../native/parse.js';

/** In the order of native/core/formats/ply/types.h. */
export const PLY_TYPES = [
  'char',
  'uchar',
  'short',
  'ushort',
  'float',
  'int',
  'uint',
  'int64',
  'uint64',
  'double',
];

/** What a wide property leaves over in float32 is in an attribute with this after its name. */
export const REMAINDER = '_REMAINDER';

/** One component of an attribute. */
export interface Property {
  type: string;
  name: string;
  semantic: string;
  component: number;
}

export type Elements = Pick<GltfAccessor, 'type' | 'componentType' | 'normalized'>;

const INTEGER_TYPES: ReadonlyMap<number, string> = new Map([
  [Component.INT8, 'char'],
  [Component.UINT8, 'uchar'],
  [Component.INT16, 'short'],
  [Component.UINT16, 'ushort'],
]);

/** The `extras` of a primitive that tell how a file declared its attributes, such as `uchar classification`. */
export function extrasOf(attributes: ParsedAttribute[]): unknown {
  return {
    plyProperties: Object.fromEntries(attributes.map(({ semantic, declaration }) => [semantic, declaration])),
  };
}

/** As the file that they came from declared them, or else by the attribute's own name and type. */
export function propertiesOf(primitive: GltfPrimitive, semantic: string, accessor: Elements): Property[] {
  const declared = declarationOf(primitive, semantic);
  const stem = declared?.name ?? (semantic.slice(1, 65).toLowerCase().replace(/\W/g, '_') || 'value');
  const ownType = (!accessor.normalized && INTEGER_TYPES.get(accessor.componentType)) || 'float';
  const type = declared?.type ?? (`${semantic}${REMAINDER}` in primitive.attributes ? 'double' : ownType);
  const length = componentCount(accessor.type);
  return Array.from({ length }, (_, component) => {
    return { type, name: length === 1 ? stem : `${stem}_${component}`, semantic, component };
  });
}

function declarationOf(
  { extras }: GltfPrimitive,
  semantic: string,
): Pick<Property, 'type' | 'name'> | undefined {
  const text = isObject(extras) && isObject(extras.plyProperties) && extras.plyProperties[semantic];
  const [, type, name] = (typeof text === 'string' && /^(\w+) ([^\s\p{C}]{1,200})$/u.exec(text)) || [];
  return PLY_TYPES.includes(type) ? { type, name } : undefined;
}
