import { checkArgument } from '../errors.js';
import { alignToWord } from '../native/accessors.js';
import { type Attributes, Component, type ComponentType, componentBytes } from '../native/geometry.js';
import { interleave, type VertexField } from '../native/reshape.js';

const SEMANTICS = { position: 'POSITION', normal: 'NORMAL', uv: 'TEXCOORD_0', color: 'COLOR_0' } as const;

const COMPONENT_TYPES: ReadonlyMap<string, ComponentType> = new Map([
  ['float32', Component.FLOAT32],
  ['unorm8', Component.UINT8],
  ['snorm8', Component.INT8],
  ['unorm16', Component.UINT16],
  ['snorm16', Component.INT16],
]);

/** As WebGPU names them. `unorm` holds 0 to 1, and `snorm` -1 to 1; values beyond are clamped. */
export type VertexFormat = `${'float32' | 'unorm8' | 'snorm8' | 'unorm16' | 'snorm16'}x${2 | 3 | 4}`;

/** The attributes of one vertex, in the order of the keys. Each starts at a multiple of 4 bytes. */
export interface VertexLayout {
  position?: VertexFormat;
  normal?: VertexFormat;
  uv?: VertexFormat;
  color?: VertexFormat;
}

/** Interleaved vertices, ready to upload. */
export interface VertexBuffer {
  /** `stride` bytes for each vertex. */
  bytes: Uint8Array;
  /** The bytes of one vertex. */
  stride: number;
  /** Where each attribute starts within a vertex. */
  offsets: { [Name in keyof VertexLayout]?: number };
}

export async function interleaveVertices(
  attributes: Attributes,
  layout: VertexLayout,
  signal?: AbortSignal,
): Promise<VertexBuffer> {
  const entries = Object.entries(layout ?? {}).filter(([, format]) => format !== undefined);
  checkArgument(entries.length > 0, 'layout', 'an object such as { position: "float32x3" }', layout);
  const available = Object.keys(SEMANTICS).filter(
    (name) => attributes[SEMANTICS[name as keyof VertexLayout]],
  );
  const fields: VertexField[] = [];
  const offsets: VertexBuffer['offsets'] = {};
  let stride = 0;
  for (const [name, format] of entries as [keyof VertexLayout, VertexFormat][]) {
    checkArgument(
      available.includes(name),
      'an attribute of the layout',
      `one that the mesh has (${available.join(', ')})`,
      name,
    );
    const [, type = '', size] = /^(\w+)x([2-4])$/.exec(String(format)) ?? [];
    const componentType = COMPONENT_TYPES.get(type);
    checkArgument(
      componentType !== undefined,
      `layout.${name}`,
      'a format such as "float32x3" or "unorm8x4"',
      format,
    );
    const components = Number(size);
    fields.push({ data: attributes[SEMANTICS[name]], componentType, components, offset: stride });
    offsets[name] = stride;
    stride += alignToWord(components * componentBytes(componentType));
  }
  return { bytes: await interleave(fields, stride, signal), stride, offsets };
}
