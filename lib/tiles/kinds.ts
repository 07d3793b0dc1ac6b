// Geometry that can share a primitive is of one kind: it has one material, one mode and the same attributes.
import type { Asset } from '../asset/asset.js';
import type { Material } from '../asset/materials.js';
import { quote } from '../errors.js';
import type { GltfPrimitive } from '../gltf/types.js';
import type { Form } from '../native/cells.js';
import {
  componentCount,
  type ElementType,
  type Geometry,
  Mode,
  type PrimitiveMode,
} from '../native/geometry.js';
import type { Stream } from '../native/marshal-geometry.js';
import { sortedStreams } from '../native/simplify.js';

export interface Kind {
  readonly number: number;
  readonly material: Material;
  /** Points, lines or triangles. */
  readonly mode: PrimitiveMode;
  /** In the order of the core. */
  readonly streams: readonly { name: string; type: ElementType; normalized: boolean }[];
  /** The same for kinds that differ in their material alone. */
  readonly layout: string;
  /** The UVs by which all its textures are read alike, if there are such. */
  readonly uvs: string | undefined;
  /** What the survey finds: of all its elements, and of their `uvs`. */
  readonly found: { elements: number; uvArea: number; min: number[]; max: number[] };
}

/** Skins are frozen, and the attributes of extensions mean nothing without them. */
export const KEPT_ATTRIBUTE = /^(POSITION$|NORMAL$|TANGENT$|TEXCOORD_|COLOR_|_)/;
/** The core makes floats of these. */
const FLOATS = /^(POSITION$|NORMAL$|TANGENT$|TEXCOORD_)/;

// Tiles are stored anew.
const STORAGE_EXTENSIONS: ReadonlySet<string> = new Set(['KHR_draco_mesh_compression']);

export class Kinds {
  readonly list: Kind[] = [];
  readonly #byKey = new Map<string, Kind>();
  readonly #forms = new Map<string, Form>();

  constructor(readonly asset: Asset) {}

  /** Also adds its kind to the list, if that is new. */
  formOf(primitive: GltfPrimitive, geometry: Geometry): Form {
    for (const name in primitive.extensions) {
      if (!STORAGE_EXTENSIONS.has(name))
        this.asset.parts.context.warn('NOT_TILED', `tiles do not keep ${quote(name)}`);
    }
    let key = `${primitive.material} ${geometry.mode}`;
    for (const name in geometry.attributes) {
      const { type, componentType, normalized } = geometry.attributes[name];
      key += ` ${name.length} ${name} ${type} ${componentType} ${normalized}`;
    }
    const known = this.#forms.get(key);
    if (known) return known;

    const sorted = sortedStreams(geometry).filter(({ name }) => KEPT_ATTRIBUTE.test(name));
    const kind = this.#kindOf(primitive, geometry, sorted);
    const streams = sorted.map(({ name, data: { type, normalized }, role }) => ({
      name,
      components: componentCount(type),
      normalized,
      role,
      isCutBy: name === kind.uvs,
    }));
    const form = { kind: kind.number, mode: geometry.mode, streams };
    this.#forms.set(key, form);
    return form;
  }

  #kindOf(primitive: GltfPrimitive, geometry: Geometry, sorted: Stream[]): Kind {
    const mode =
      geometry.mode >= Mode.TRIANGLES
        ? Mode.TRIANGLES
        : geometry.mode > Mode.POINTS
          ? Mode.LINES
          : Mode.POINTS;
    const layout = JSON.stringify([
      mode,
      sorted.map(({ name, data }) => [
        name,
        data.type,
        FLOATS.test(name) || [data.componentType, data.normalized],
      ]),
    ]);
    const key = `${primitive.material} ${layout}`;
    const known = this.#byKey.get(key);
    if (known) return known;

    const material = this.asset.material(primitive.material);
    const kind: Kind = {
      number: this.list.length,
      material,
      mode,
      streams: sorted.map(({ name, data }) => ({
        name,
        type: data.type,
        normalized: data.normalized && !FLOATS.test(name),
      })),
      layout,
      uvs: mode === Mode.TRIANGLES ? commonUvs(material, geometry) : undefined,
      found: { elements: 0, uvArea: 0, min: [Infinity, Infinity], max: [-Infinity, -Infinity] },
    };
    this.list.push(kind);
    this.#byKey.set(key, kind);
    return kind;
  }
}

function commonUvs({ textures }: Material, { attributes }: Geometry): string | undefined {
  const ways = new Set(textures.map(({ texCoord, transform }) => `${texCoord} ${transform.matrix}`));
  const name = `TEXCOORD_${textures[0]?.texCoord}`;
  return ways.size === 1 && attributes[name]?.type === 'VEC2' ? name : undefined;
}
