// The accessors of a primitive have the shapes that their use demands.
import { type ElementType, INDEX_TYPES, Mode, type PrimitiveMode } from '../../native/geometry.js';
import { pause, shouldPause } from '../../tasks.js';
import type { ExtensionContext } from '../extension.js';
import { pointerTo } from '../json.js';
import type { Schema } from '../schema.js';
import { textureUsesOf, uvSetOf } from '../texture-slots.js';
import type { GltfAccessor, GltfAttributes, GltfMaterial, GltfPrimitive } from '../types.js';

const ATTRIBUTE_TYPES = new Map<string, readonly ElementType[]>([
  ['POSITION', ['VEC3']],
  ['NORMAL', ['VEC3']],
  ['TANGENT', ['VEC4']],
  ['TEXCOORD_n', ['VEC2']],
  ['COLOR_n', ['VEC3', 'VEC4']],
  ['JOINTS_n', ['VEC4']],
  ['WEIGHTS_n', ['VEC4']],
]);

/** The element types that a standard attribute may have; undefined for a custom one. */
export function attributeTypes(semantic: string, inTarget: boolean): readonly ElementType[] | undefined {
  if (inTarget && semantic === 'TANGENT') return ATTRIBUTE_TYPES.get('NORMAL');
  if (semantic === 'TEXCOORD_0') return ATTRIBUTE_TYPES.get('TEXCOORD_n');
  return ATTRIBUTE_TYPES.get(semantic) ?? ATTRIBUTE_TYPES.get(semantic.replace(/_\d{1,9}$/, '_n'));
}

/** Returns the number of morph targets of each mesh. */
export async function checkMeshes(report: ExtensionContext, schema: Schema): Promise<Uint32Array> {
  const { meshes = [] } = report.gltf;
  const targetCounts = new Uint32Array(meshes.length);
  const check = new PrimitiveCheck(report, schema);
  for (let m = 0; m < meshes.length; m++) {
    const { primitives } = meshes[m];
    for (let p = 0; p < primitives.length; p++) {
      check.run(primitives[p], m, p);
      const targets = primitives[p].targets?.length ?? 0;
      targetCounts[m] = Math.max(targetCounts[m], targets);
      if (shouldPause(1 + targets)) await pause(report.signal);
    }
    if (meshes[m].weights) checkWeights(report, meshes[m], targetCounts[m], `/meshes/${m}`);
    if (shouldPause(1)) await pause(report.signal);
  }
  return targetCounts;
}

/** Leaves one weight for each morph target, or none. */
export function checkWeights(
  { warn }: ExtensionContext,
  owner: { weights?: number[] },
  targets: number,
  pointer: string,
): void {
  const { weights = [] } = owner;
  if (weights.length === targets) return;
  warn(
    'INVALID_VALUE',
    `there are ${weights.length} weights for ${targets} morph targets`,
    `${pointer}/weights`,
  );
  if (targets > 0 && weights.length > targets) weights.length = targets;
  else delete owner.weights;
}

function spareCorners(mode: PrimitiveMode, count: number): number {
  if (mode === Mode.POINTS) return 0;
  const corners = mode < Mode.TRIANGLES ? 2 : 3;
  return mode === Mode.LINES || mode === Mode.TRIANGLES || count < corners ? count % corners : 0;
}

class PrimitiveCheck {
  readonly #accessors: GltfAccessor[];
  /** By material: the attributes that its textures need. */
  readonly #uvSets: (string[] | undefined)[];
  #mesh = 0;
  #primitive = 0;

  constructor(
    private readonly report: ExtensionContext,
    private readonly schema: Schema,
  ) {
    this.#accessors = report.gltf.accessors ?? [];
    this.#uvSets = new Array(report.gltf.materials?.length ?? 0);
  }

  run(primitive: GltfPrimitive, mesh: number, index: number): void {
    const { attributes, indices, material, targets } = primitive;
    this.#mesh = mesh;
    this.#primitive = index;
    this.#attributes(attributes, undefined);
    targets?.forEach((target, index) => void this.#attributes(target, index));
    if (indices !== undefined) this.#indices(this.#accessors[indices]);
    if (material !== undefined) this.#material(material, attributes);
    // A Draco stream has counts of its own.
    if (!primitive.extensions?.KHR_draco_mesh_compression) this.#corners(primitive);
  }

  #corners({ attributes, indices, mode = Mode.TRIANGLES }: GltfPrimitive): void {
    if (attributes.POSITION === undefined) {
      const message = 'the primitive has no POSITION, so nothing of it is shown';
      this.report.warn('INCOMPLETE_PRIMITIVE', message, this.#pointer(['attributes']));
      return;
    }
    const { count } = this.#accessors[indices ?? attributes.POSITION];
    const spare = spareCorners(mode, count);
    if (spare === 0) return;
    const message = `${spare} of ${count} ${indices === undefined ? 'vertices' : 'indices'} make no whole line or triangle`;
    this.report.warn('INCOMPLETE_PRIMITIVE', message, this.#pointer([]));
  }

  #attributes(attributes: GltfAttributes, target: number | undefined): void {
    for (const semantic in attributes) {
      const { type } = this.#accessors[attributes[semantic]];
      const allowed = attributeTypes(semantic, target !== undefined);
      if (allowed === undefined || allowed.includes(type)) continue;
      const message = `expected ${semantic} to be ${allowed.join(' or ')}, not ${type}`;
      const pointer = this.#pointer(
        target === undefined ? ['attributes', semantic] : ['targets', target, semantic],
      );
      if (semantic === 'POSITION') this.report.fail(message, pointer);
      this.report.warn('INVALID_ATTRIBUTE', `${message}; it is ignored`, pointer);
      delete attributes[semantic];
    }
  }

  #indices(accessor: GltfAccessor): void {
    const { type, componentType } = accessor;
    if (type !== 'SCALAR' || !INDEX_TYPES.includes(componentType)) {
      const message = `expected indices to be unsigned integer scalars, not ${type} of component type ${componentType}`;
      this.report.fail(message, this.#pointer(['indices']));
    }
    if (!accessor.normalized) return;
    this.report.warn('INVALID_VALUE', 'indices cannot be normalised', this.#pointer(['indices']));
    delete accessor.normalized;
  }

  #material(index: number, attributes: GltfAttributes): void {
    this.#uvSets[index] ??= this.#uvSetsOf(this.report.gltf.materials?.[index] ?? {});
    for (const semantic of this.#uvSets[index]) {
      if (attributes[semantic] !== undefined) continue;
      const message = `material ${index} has a texture for ${semantic}, which the primitive lacks`;
      this.report.warn('MISSING_UV_SET', message, this.#pointer(['material']));
    }
  }

  #uvSetsOf(material: GltfMaterial): string[] {
    return [...new Set(textureUsesOf(material, this.schema).map(({ info }) => `TEXCOORD_${uvSetOf(info)}`))];
  }

  #pointer(path: (string | number)[]): string {
    return `/meshes/${this.#mesh}/primitives/${this.#primitive}${pointerTo(path)}`;
  }
}
