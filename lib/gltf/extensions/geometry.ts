// Draco compression, quantisation and GPU instancing.
import { quote } from '../../errors.js';
import { Component, type ElementType } from '../../native/geometry.js';
import { pause, shouldPause } from '../../tasks.js';
import type { Extension, ExtensionContext } from '../extension.js';
import { pointerTo } from '../json.js';
import { mapOf, reference, required } from '../shape.js';
import type { Gltf, GltfAccessor, GltfAttributes, GltfPrimitive } from '../types.js';

function somePrimitive({ meshes = [] }: Gltf, holds: (primitive: GltfPrimitive) => boolean): boolean {
  return meshes.some(({ primitives }) => primitives.some(holds));
}

const draco: Extension = {
  name: 'KHR_draco_mesh_compression',
  properties: {
    primitive: {
      bufferView: required(reference('bufferViews')),
      attributes: required(mapOf({ type: 'integer', max: 2 ** 32 - 1 })),
    },
  },
  async read({ gltf, warn, signal }: ExtensionContext): Promise<void> {
    for (const [m, { primitives }] of (gltf.meshes ?? []).entries()) {
      for (const [p, primitive] of primitives.entries()) {
        const ids = primitive.extensions?.KHR_draco_mesh_compression?.attributes ?? {};
        for (const semantic in ids) {
          if (primitive.attributes[semantic] !== undefined) continue;
          const message = `the Draco attribute ${quote(semantic)} has no accessor; it is ignored`;
          warn('INVALID_ATTRIBUTE', message, `/meshes/${m}/primitives/${p}/attributes`);
          delete ids[semantic];
        }
        if (shouldPause(1)) await pause(signal);
      }
    }
  },
  isRequired: (gltf: Gltf): boolean =>
    somePrimitive(gltf, ({ attributes, extensions }) =>
      Object.keys(extensions?.KHR_draco_mesh_compression?.attributes ?? {}).some(
        (semantic) => gltf.accessors?.[attributes[semantic]]?.bufferView === undefined,
      ),
    ),
};

/** Whether the core specification forbids this storage for the attribute. */
function isQuantized(
  semantic: string,
  { componentType, normalized }: GltfAccessor,
  inTarget: boolean,
): boolean {
  if (componentType === Component.FLOAT32) return false;
  if (semantic === 'POSITION' || semantic === 'NORMAL' || semantic === 'TANGENT') return true;
  const signed = componentType === Component.INT8 || componentType === Component.INT16;
  return semantic.startsWith('TEXCOORD_') && (!normalized || (signed && !inTarget));
}

const quantization: Extension = {
  name: 'KHR_mesh_quantization',
  isUsed(gltf: Gltf): boolean {
    const { accessors = [] } = gltf;
    const holdsQuantized = (attributes: GltfAttributes, inTarget: boolean): boolean => {
      for (const semantic in attributes) {
        if (isQuantized(semantic, accessors[attributes[semantic]], inTarget)) return true;
      }
      return false;
    };
    return somePrimitive(
      gltf,
      ({ attributes, targets = [] }) =>
        holdsQuantized(attributes, false) || targets.some((target) => holdsQuantized(target, true)),
    );
  },
  isRequired: (): boolean => true,
};

const INSTANCE_TYPES: Readonly<Record<string, ElementType>> = {
  TRANSLATION: 'VEC3',
  ROTATION: 'VEC4',
  SCALE: 'VEC3',
};

function checkInstances({ gltf, fail }: ExtensionContext, attributes: GltfAttributes, node: number): void {
  const { accessors = [] } = gltf;
  let instances: number | undefined;
  for (const semantic in attributes) {
    const { type, count } = accessors[attributes[semantic]];
    const expected = INSTANCE_TYPES[semantic] ?? type;
    instances ??= count;
    if (type === expected && count === instances) continue;
    const pointer = pointerTo(['nodes', node, 'extensions', instancing.name, 'attributes', semantic]);
    fail(`expected ${instances} instances of ${expected}, not ${count} of ${type}`, pointer);
  }
}

const instancing: Extension = {
  name: 'EXT_mesh_gpu_instancing',
  properties: { node: { attributes: required(mapOf(reference('accessors'))) } },
  async read(context: ExtensionContext): Promise<void> {
    for (const [index, node] of (context.gltf.nodes ?? []).entries()) {
      const attributes = node.extensions?.EXT_mesh_gpu_instancing?.attributes;
      if (attributes) checkInstances(context, attributes, index);
      if (shouldPause(1)) await pause(context.signal);
    }
  },
};

export const GEOMETRY_EXTENSIONS: readonly Extension[] = [draco, quantization, instancing];
