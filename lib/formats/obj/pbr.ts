// From an MTL material to a glTF one.
import { quote } from '../../errors.js';
import type { GltfMaterial, GltfPbrMetallicRoughness, GltfTextureInfo, Vec3 } from '../../gltf/types.js';
import type { FormatInput } from '../format.js';
import type { ImageChannel, ImageFile, Textures } from '../shared/textures.js';
import { numberOf, parseTextureMap, type Statement, type TextureMap, wordsOfNumbers } from './mtl.js';

export interface Definition {
  name: string;
  /** Of the name, as the library has them. */
  bytes: Uint8Array;
  /** Of its library: relative to the model, and for messages. */
  path: string;
  file: string | undefined;
  statements: Map<string, Statement>;
}

type FoundMap = TextureMap & { image: ImageFile; holdsHeights?: boolean };

const FACTORS = ['kd', 'ke', 'ns', 'd', 'tr', 'pr', 'pm', 'ps', 'pc', 'pcr'];
const NORMAL_MAPS = ['norm', 'map_kn'];
const BUMP_MAPS = ['map_bump', 'bump'];
const MAPS = ['map_kd', 'map_d', 'map_ke', 'map_pr', 'map_pm', ...NORMAL_MAPS, ...BUMP_MAPS];
/** glTF's core material has no place for these. */
const DROPPED_MAPS = ['map_ka', 'map_ks', 'map_ns', 'map_ps', 'disp', 'decal', 'refl', 'map_refl'];
const UNDERSTOOD = new Set([...FACTORS, ...MAPS, ...DROPPED_MAPS]);

const CHANNELS: ReadonlyMap<string | undefined, ImageChannel['channel']> = new Map([
  ['r', 'red'],
  ['g', 'green'],
  ['b', 'blue'],
  ['m', 'alpha'],
]);

/** The exponent of a perfectly smooth surface. Blender, which wrote most MTL files, uses the same curve. */
export const HIGHEST_SHININESS = 1000;

export const isUnderstood = (keyword: string): boolean => UNDERSTOOD.has(keyword);

const clamp = (value: number): number => Math.min(Math.max(value, 0), 1);
const isBlack = (color: Vec3): boolean => color.every((value) => value === 0);

/** Without a definition, the material is plain white. */
export async function toPbr(
  definition: Definition | undefined,
  hasUvs: boolean,
  textures: Textures,
  input: FormatInput,
): Promise<{ material: GltfMaterial; textured: boolean }> {
  if (definition === undefined)
    return { material: { pbrMetallicRoughness: { metallicFactor: 0 } }, textured: false };
  const maps = await findMaps(definition, hasUvs, textures, input);
  return { material: new Converter(definition, maps, textures, input).convert(), textured: maps.size > 0 };
}

async function findMaps(
  { name, path, file, statements }: Definition,
  hasUvs: boolean,
  textures: Textures,
  input: FormatInput,
): Promise<Map<string, FoundMap>> {
  const maps = new Map<string, FoundMap>();
  for (const [keyword, { text, line }] of statements) {
    if (FACTORS.includes(keyword)) continue;
    const map = parseTextureMap(text);
    const image = map.file === '' ? undefined : await textures.find(map.file, path);
    if (image === undefined) continue;
    if (hasUvs && MAPS.includes(keyword)) {
      maps.set(keyword, { ...map, image });
    } else {
      const why = hasUvs ? 'a PBR material has no place for it' : 'some faces have no UVs';
      input.warn('UNUSED_TEXTURE', `${keyword} of the material ${quote(name)} is left out: ${why}`, {
        file,
        line,
      });
    }
  }
  const bump = firstOf(maps, NORMAL_MAPS) ? undefined : firstOf(maps, BUMP_MAPS);
  // Many a material uses its colours for heights too.
  if (
    bump &&
    (bump.image.source === maps.get('map_kd')?.image.source || (await textures.isHeightMap(bump.image)))
  ) {
    bump.holdsHeights = true;
    input.warn(
      'HEIGHT_MAP',
      `${quote(bump.image.path)} is taken for heights, from which a normal map is derived`,
      { file },
    );
  }
  return maps;
}

function firstOf(maps: Map<string, FoundMap>, keywords: string[]): FoundMap | undefined {
  return keywords.map((keyword) => maps.get(keyword)).find(Boolean);
}

class Converter {
  readonly #pbr: GltfPbrMetallicRoughness = {};
  readonly #material: GltfMaterial = { pbrMetallicRoughness: this.#pbr };

  constructor(
    private readonly definition: Definition,
    private readonly maps: Map<string, FoundMap>,
    private readonly textures: Textures,
    private readonly input: FormatInput,
  ) {}

  convert(): GltfMaterial {
    this.#addBaseColor();
    this.#addMetalAndRoughness();
    this.#addNormals();
    this.#addEmission();
    this.#addLayers();
    return this.#material;
  }

  #addBaseColor(): void {
    const [map, cutout] = [this.maps.get('map_kd'), this.maps.get('map_d')];
    const color = this.#color('kd');
    // Maya writes a black Kd beside a texture.
    const [red, green, blue] = color === undefined || (map && isBlack(color)) ? [1, 1, 1] : color.map(clamp);
    const alpha = clamp(this.#number('d') ?? this.#alphaByTransparency());
    this.#pbr.baseColorFactor = [red, green, blue, alpha];
    if (alpha < 1 || cutout) this.#material.alphaMode = 'BLEND';
    if (cutout && cutout.image.source !== map?.image.source) {
      const placed = map ?? cutout;
      this.#pbr.baseColorTexture = this.#use(
        placed,
        this.textures.packed(map?.image, [[3, channelOf(cutout)]], isClamped(placed)),
      );
    } else if (map) {
      this.#pbr.baseColorTexture = this.#use(map);
    }
  }

  /** Some exporters mean opacity by `Tr`, and none means a material to be invisible. */
  #alphaByTransparency(): number {
    const transparency = this.#number('tr') ?? 0;
    if (transparency < 1) return 1 - transparency;
    const { name, file } = this.definition;
    this.input.warn(
      'GUESSED_MATERIAL',
      `the material ${quote(name)} has Tr 1 and no d, and is taken for opaque`,
      { file },
    );
    return 1;
  }

  #addMetalAndRoughness(): void {
    const [rough, metal] = [this.maps.get('map_pr'), this.maps.get('map_pm')];
    const shininess = rough ? 0 : (this.#number('ns') ?? 0);
    this.#pbr.metallicFactor = clamp(this.#number('pm') ?? (metal ? 1 : 0));
    this.#pbr.roughnessFactor = clamp(
      this.#number('pr') ?? 1 - Math.sqrt(clamp(shininess / HIGHEST_SHININESS)),
    );
    const placed = rough ?? metal;
    if (placed === undefined) return;
    const channels: [number, ImageChannel][] = [];
    if (rough) channels.push([1, channelOf(rough)]);
    if (metal) channels.push([2, channelOf(metal)]);
    const isPacked =
      rough?.image.source === metal?.image.source &&
      channels.map(([, { channel }]) => channel).join() === 'green,blue';
    const texture = isPacked ? undefined : this.textures.packed(undefined, channels, isClamped(placed));
    this.#pbr.metallicRoughnessTexture = this.#use(placed, texture);
  }

  #addNormals(): void {
    const map = firstOf(this.maps, [...NORMAL_MAPS, ...BUMP_MAPS]);
    if (map === undefined) return;
    const scale = optionOf(map, 'bm', 0, 1);
    const derived = map.holdsHeights ? this.textures.normals(map.image, isClamped(map)) : undefined;
    this.#material.normalTexture = { ...this.#use(map, derived), ...(scale !== 1 && { scale }) };
  }

  #addEmission(): void {
    const map = this.maps.get('map_ke');
    const written = this.#color('ke') ?? [0, 0, 0];
    const color: Vec3 = map && isBlack(written) ? [1, 1, 1] : written;
    if (isBlack(color)) return;
    const emissiveStrength = Math.max(1, ...color);
    this.#material.emissiveFactor = color.map((value) => clamp(value / emissiveStrength)) as Vec3;
    if (map) this.#material.emissiveTexture = this.#use(map);
    if (emissiveStrength > 1) this.#extend({ KHR_materials_emissive_strength: { emissiveStrength } });
  }

  #addLayers(): void {
    const [sheen, clearcoatFactor] = [clamp(this.#number('ps') ?? 0), clamp(this.#number('pc') ?? 0)];
    const clearcoatRoughnessFactor = clamp(this.#number('pcr') ?? 0);
    const sheenRoughnessFactor = this.#pbr.roughnessFactor;
    if (sheen > 0)
      this.#extend({
        KHR_materials_sheen: { sheenColorFactor: [sheen, sheen, sheen], sheenRoughnessFactor },
      });
    if (clearcoatFactor > 0)
      this.#extend({ KHR_materials_clearcoat: { clearcoatFactor, clearcoatRoughnessFactor } });
  }

  #extend(extensions: NonNullable<GltfMaterial['extensions']>): void {
    this.#material.extensions = { ...this.#material.extensions, ...extensions };
  }

  #use(map: FoundMap, index: number = this.textures.plain(map.image, isClamped(map))): GltfTextureInfo {
    const [u, v] = [optionOf(map, 'o', 0, 0), optionOf(map, 'o', 1, 0)];
    const [width, height] = [optionOf(map, 's', 0, 1), optionOf(map, 's', 1, 1)];
    if (u === 0 && v === 0 && width === 1 && height === 1) return { index };
    // V is flipped both before and after the transform.
    return {
      index,
      extensions: { KHR_texture_transform: { offset: [u, 1 - height - v], scale: [width, height] } },
    };
  }

  #numbers(keyword: string): number[] {
    const statement = this.definition.statements.get(keyword);
    if (statement === undefined) return [];
    const numbers = wordsOfNumbers(statement.text.replace(/^(-halo|xyz)\s+/i, '')).map(numberOf);
    if (!numbers.some(Number.isNaN)) return numbers;
    const place = { file: this.definition.file, line: statement.line };
    this.input.warn('INVALID_NUMBER', `${keyword} ${quote(statement.text)} is left out`, place);
    return [];
  }

  #number(keyword: string): number | undefined {
    return this.#numbers(keyword).at(0);
  }

  /** One number stands for all three. */
  #color(keyword: string): Vec3 | undefined {
    const [red, green = red, blue = red] = this.#numbers(keyword);
    return red === undefined ? undefined : [red, green, blue];
  }
}

function optionOf({ options }: TextureMap, name: string, position: number, fallback: number): number {
  const value = numberOf(options.get(name)?.[position]);
  return Number.isNaN(value) ? fallback : value;
}

const isClamped = ({ options }: TextureMap): boolean => options.get('clamp')?.[0] === 'on';

function channelOf({ image, options }: FoundMap): ImageChannel {
  return { image, channel: CHANNELS.get(options.get('imfchan')?.[0]) };
}
