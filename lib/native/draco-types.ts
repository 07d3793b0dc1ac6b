import type { AccessorArray, ComponentType } from './geometry.js';

export interface DracoAttributeRequest {
  /** The attribute's unique id in the stream. */
  id: number;
  componentType: ComponentType;
  normalized: boolean;
  /** Go on from `componentType` to float32, as for any accessor. */
  toFloat: boolean;
}

/** What to take from a stream. */
export interface DracoSelection {
  /** Widened if it is too narrow for the vertices. The default is uint16. */
  indexType?: ComponentType;
  skipIndices?: boolean;
  /** Without a list, all: 8- and 16-bit integers as they are stored, and the rest as float32. */
  attributes?: DracoAttributeRequest[];
}

export interface DracoAttribute {
  array: AccessorArray;
  components: number;
}

export const DracoKind = { POSITION: 0, NORMAL: 1, COLOR: 2, TEXCOORD: 3, GENERIC: 4 } as const;

/** An attribute with what the stream says of it, which comes only when none was asked for by id. */
export interface DescribedDracoAttribute extends DracoAttribute {
  /** One of DracoKind. */
  kind: number;
  normalized: boolean;
  /** From the metadata; empty if there is none. */
  name: string;
}

export interface DracoResult<Attribute = DracoAttribute> {
  vertexCount: number;
  /** Absent for a point cloud. */
  indices?: AccessorArray;
  /** In the order of the request. */
  attributes: Attribute[];
}
