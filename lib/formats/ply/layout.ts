// What every vertex of a PLY file gets: one list of properties for all primitives of a scene.
import { hasDerived } from '../../asset/derivation.js';
import { entry, primitiveAt } from '../../asset/parts.js';
import { MATRIX_LENGTH } from '../../asset/scene.js';
import { isSplats } from '../../gltf/extensions/splats.js';
import type { GltfPrimitive } from '../../gltf/types.js';
import type { PlyLayout } from '../../native/encode.js';
import { pause, shouldPause } from '../../tasks.js';
import type { FlatScene } from '../shared/write.js';
import { type Elements, PLY_TYPES, type Property, propertiesOf, REMAINDER } from './properties.js';
import { harmonicCountOf, keepsShapes, SPLAT_SETTINGS, SPLAT_SLOTS, splatPropertyNames } from './splats.js';

export interface VertexLayout extends PlyLayout {
  /** As in `Shape`. */
  others: string[];
  /** Such as `float x`, in order. */
  declarations: string[];
}

/** As many as are read. */
const MOST_PROPERTIES = 256;
const NORMAL = ['nx', 'ny', 'nz'];

interface Survey {
  /** Of the primitives with positions. */
  count: number;
  withNormals: number;
  uvs: boolean;
  colorComponents: PlyLayout['colorComponents'];
  splats: number;
  harmonics: number;
  custom: Map<string, Property[]>;
}

/** The attributes of each primitive. What steps make of them shows only once they have run. */
async function* attributesOf(
  { asset, meshes }: FlatScene,
  signal: AbortSignal,
): AsyncGenerator<[GltfPrimitive, Record<string, Elements>]> {
  const { gltf } = asset;
  if (hasDerived(gltf)) {
    for await (const primitive of asset.primitives({ meshes, signal })) {
      yield [primitiveAt(gltf, primitive), primitive.attributes];
      primitive.release();
    }
    return;
  }
  for (const mesh of meshes) {
    for (const primitive of entry(gltf.meshes, mesh).primitives) {
      if (shouldPause(1)) await pause(signal);
      const accessors = Object.entries(primitive.attributes).map(([name, at]) => [
        name,
        entry(gltf.accessors, at),
      ]);
      yield [primitive, Object.fromEntries(accessors)];
    }
  }
}

async function survey(scene: FlatScene, signal: AbortSignal): Promise<Survey> {
  const found: Survey = {
    count: 0,
    withNormals: 0,
    uvs: false,
    colorComponents: 0,
    splats: 0,
    harmonics: 1,
    custom: new Map(),
  };
  for await (const [primitive, attributes] of attributesOf(scene, signal)) {
    if (!attributes.POSITION) continue;
    found.count++;
    if (attributes.NORMAL) found.withNormals++;
    found.uvs ||= attributes.TEXCOORD_0 !== undefined;
    if (attributes.COLOR_0?.type === 'VEC4') found.colorComponents = 4;
    else if (attributes.COLOR_0) found.colorComponents ||= 3;
    const harmonics = isSplats(primitive) ? harmonicCountOf(primitive) : 0;
    if (harmonics > 0) found.splats++;
    found.harmonics = Math.max(found.harmonics, harmonics);
    for (const semantic in attributes) {
      const isRest = semantic.endsWith(REMAINDER) && semantic.slice(0, -REMAINDER.length) in attributes;
      if (
        semantic.startsWith('_') &&
        !isRest &&
        !found.custom.has(semantic) &&
        found.custom.size < MOST_PROPERTIES
      )
        found.custom.set(semantic, propertiesOf(primitive, semantic, attributes[semantic]));
    }
  }
  return found;
}

/** A vertex without a colour can be white, and one without UVs or other values have zeros; but no normal is harmless. */
export async function chooseLayout(scene: FlatScene, signal: AbortSignal): Promise<VertexLayout> {
  const { count, withNormals, uvs, colorComponents, splats, harmonics, custom } = await survey(scene, signal);
  const doubles = scene.farOffShare > 0;
  const declared = (type: string, names: string[]): string[] => names.map((name) => `${type} ${name}`);
  const position = declared(doubles ? 'double' : 'float', ['x', 'y', 'z']);

  if (splats > 0 && splats === count) {
    await warnOfChangedSplats(scene, signal);
    const normal = NORMAL.map((name): Property => {
      const semantic = `_${name.toUpperCase()}`;
      custom.delete(semantic);
      return { type: 'float', name, semantic, component: 0 };
    });
    const own = declared('float', splatPropertyNames(harmonics));
    const { fields, others, declarations } = fieldsOf(
      [normal, ...custom.values()],
      [...position, ...own],
      SPLAT_SLOTS,
    );
    declarations.splice(NORMAL.length, 0, ...own);
    return {
      doubles,
      normals: false,
      uvs: false,
      colorComponents: 0,
      harmonics,
      fields,
      others,
      declarations: [...position, ...declarations],
    };
  }

  const normals = withNormals > 0 && withNormals === count;
  if (withNormals > 0 && !normals) scene.drop('normals that only some primitives have');
  const own = [
    ...position,
    ...declared('float', [...(normals ? NORMAL : []), ...(uvs ? ['s', 't'] : [])]),
    ...declared('uchar', ['red', 'green', 'blue', 'alpha'].slice(0, colorComponents)),
  ];
  const { fields, others, declarations } = fieldsOf([...custom.values()], own, []);
  return {
    doubles,
    normals,
    uvs,
    colorComponents,
    harmonics: 0,
    fields,
    others,
    declarations: [...own, ...declarations],
  };
}

/** Each attribute gets a slot after `firstSlots`, and its remainder the next. No name repeats one of `taken`. */
function fieldsOf(
  attributes: Property[][],
  taken: string[],
  firstSlots: readonly string[],
): Pick<VertexLayout, 'fields' | 'others' | 'declarations'> {
  const names = new Set(taken.map((declaration) => declaration.split(' ')[1]));
  const layout: ReturnType<typeof fieldsOf> = { fields: [], others: [...firstSlots], declarations: [] };
  for (const { type, name, semantic, component } of attributes.flat()) {
    if (component === 0) layout.others.push(semantic, `${semantic}${REMAINDER}`);
    let free = name;
    while (names.has(free.toLowerCase())) free += '_';
    names.add(free.toLowerCase());
    layout.fields.push({ type: PLY_TYPES.indexOf(type), slot: layout.others.length - 2, component });
    layout.declarations.push(`${type} ${free}`);
  }
  return layout;
}

async function warnOfChangedSplats(scene: FlatScene, signal: AbortSignal): Promise<void> {
  for (const mesh of scene.meshes) {
    for (const { extensions } of entry(scene.asset.gltf.meshes, mesh).primitives) {
      const { kernel, colorSpace } = { ...SPLAT_SETTINGS, ...extensions?.KHR_gaussian_splatting };
      if (kernel !== SPLAT_SETTINGS.kernel || colorSpace !== SPLAT_SETTINGS.colorSpace)
        scene.drop('other kernels and colour spaces of splats');
    }
    const matrices = scene.matricesOf(mesh);
    for (let at = 0; at < matrices.length; at += MATRIX_LENGTH) {
      if (shouldPause(1)) await pause(signal);
      if (!keepsShapes(matrices.subarray(at))) scene.drop('uneven scales of splats');
    }
  }
}
