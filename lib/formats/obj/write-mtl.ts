// The MTL file and the textures beside an OBJ file.

import { imageSource, imageTypeOf } from '../../asset/images.js';
import { type Material, resolveMaterial, type TextureSlot } from '../../asset/materials.js';
import { entry } from '../../asset/parts.js';
import { quote } from '../../errors.js';
import type { ByteSource } from '../../io/byte-source.js';
import { isUnusableFile } from '../../io/faults.js';
import type { OutputFile } from '../../io/output/file.js';
import { percentDecode } from '../../io/uri.js';
import type { FormatOutput } from '../format-output.js';
import { nameOnLine } from '../shared/text.js';
import { CLAMP_TO_EDGE } from '../shared/textures.js';
import type { FlatScene } from '../shared/write.js';
import { HIGHEST_SHININESS } from './pbr.js';

const EXTENSIONS: ReadonlyMap<string | undefined, string> = new Map([
  ['image/png', 'png'],
  ['image/jpeg', 'jpg'],
  ['image/webp', 'webp'],
  ['image/avif', 'avif'],
  ['image/gif', 'gif'],
  ['image/tiff', 'tif'],
  ['image/bmp', 'bmp'],
  ['image/tga', 'tga'],
  ['image/vnd-ms.dds', 'dds'],
]);

const SPECULAR_GLOSSINESS = 'KHR_materials_pbrSpecularGlossiness';
const KEPT_EXTENSIONS = ['KHR_materials_emissive_strength', SPECULAR_GLOSSINESS];
/** What a surface that is no metal reflects head-on. */
const DIELECTRIC_REFLECTANCE = 0.04;

const numbers = (...values: number[]): string =>
  values.map((value) => Number(value.toPrecision(7))).join(' ');

export class MaterialLibrary {
  readonly #materials = new Map<number | undefined, Material>();
  readonly #names = new Map<number | undefined, string>();
  readonly #takenNames = new Set<string>();
  readonly #imageFiles = new Map<number, string | undefined>();

  private constructor(
    private readonly scene: FlatScene,
    private readonly output: FormatOutput,
    readonly file: OutputFile | undefined,
  ) {}

  static async start(scene: FlatScene, output: FormatOutput): Promise<MaterialLibrary> {
    const { meshes } = scene.asset.gltf;
    const isNeeded = scene.meshes.some((mesh) =>
      entry(meshes, mesh).primitives.some(({ material }) => material !== undefined),
    );
    if (isNeeded && !output.files.allowsSidecars) {
      output.warn(
        'FEATURE_DROPPED',
        'a stream or an array has no room for an MTL file, so materials keep only their names',
      );
    }
    const file = isNeeded && output.files.allowsSidecars ? await output.files.sidecar('mtl') : undefined;
    return new MaterialLibrary(scene, output, file);
  }

  mainTextureOf(index: number | undefined): TextureSlot | undefined {
    const material = this.#resolve(index);
    return material.baseColorTexture ?? material.textures.at(0);
  }

  showsAlpha(index: number | undefined): boolean {
    return this.#resolve(index).alphaMode !== 'OPAQUE';
  }

  /** Writes the material if it is new, and returns its name. */
  async add(index: number | undefined): Promise<string> {
    const known = this.#names.get(index);
    if (known !== undefined) return known;
    const material = this.#resolve(index);
    let name = nameOnLine(material.name ?? '') || (index === undefined ? 'default' : `material_${index}`);
    while (this.#takenNames.has(name)) name += `_${index ?? 'default'}`;
    this.#takenNames.add(name);
    this.#names.set(index, name);
    await this.file?.write(
      [`newmtl ${name}`, ...factorsOf(material), ...(await this.#mapsOf(material)), '\n'].join('\n'),
    );
    return name;
  }

  #resolve(index: number | undefined): Material {
    let material = this.#materials.get(index);
    if (material) return material;
    material = resolveMaterial(this.scene.asset.parts, index);
    const old = material.extensions[SPECULAR_GLOSSINESS];
    if (old) {
      const { diffuseFactor: baseColorFactor, diffuseTexture: baseColorTexture } = old;
      material = {
        ...material,
        baseColorFactor,
        baseColorTexture,
        metallicFactor: 0,
        roughnessFactor: 1 - old.glossinessFactor,
      };
    }
    // glTF's default is a rough metal, which no user of OBJ expects.
    if (index === undefined) material.metallicFactor = 0;
    this.#materials.set(index, material);
    return material;
  }

  async #mapsOf(material: Material): Promise<string[]> {
    const { baseColorTexture, metallicRoughnessTexture, normalTexture, emissiveTexture } = material;
    const maps: [string, TextureSlot | undefined][] = [
      ['map_Kd', baseColorTexture],
      ['map_d -imfchan m', material.alphaMode === 'OPAQUE' ? undefined : baseColorTexture],
      ['map_Pr -imfchan g', metallicRoughnessTexture],
      ['map_Pm -imfchan b', metallicRoughnessTexture],
      [
        (normalTexture?.scale ?? 1) === 1 ? 'norm' : `norm -bm ${numbers(normalTexture?.scale ?? 1)}`,
        normalTexture,
      ],
      ['map_Ke', emissiveTexture],
    ];
    for (const name in material.extensions) {
      if (!KEPT_EXTENSIONS.includes(name)) this.scene.drop(`the settings of ${quote(name)}`);
    }
    for (const texture of material.textures) {
      if (!maps.some(([, kept]) => kept === texture)) this.scene.drop(`images in ${quote(texture.slot)}`);
    }
    const placementOf = (slot?: TextureSlot): string => `${slot?.texCoord} ${slot?.transform.matrix}`;
    const lines: string[] = [];
    for (const [statement, texture] of maps) {
      if (texture?.image === undefined) continue;
      if (placementOf(texture) !== placementOf(this.mainTextureOf(material.index))) {
        this.scene.drop('textures that need UVs of their own');
        continue;
      }
      const name = await this.#imageFile(texture.image);
      const { wrapS, wrapT } = texture.sampler;
      if (name)
        lines.push(
          `${statement}${wrapS === CLAMP_TO_EDGE && wrapT === CLAMP_TO_EDGE ? ' -clamp on' : ''} ${name}`,
        );
    }
    return lines;
  }

  async #imageFile(image: number): Promise<string | undefined> {
    if (!this.#imageFiles.has(image)) this.#imageFiles.set(image, await this.#writeImage(image));
    return this.#imageFiles.get(image);
  }

  async #writeImage(index: number): Promise<string | undefined> {
    const { parts } = this.scene.asset;
    const { files, signal } = this.output;
    const leaveOut = (code: string, why: string): undefined =>
      void this.output.warn(code, `an image is left out: ${why}`, { pointer: `/images/${index}` });
    let source: ByteSource;
    let extension: string | undefined;
    try {
      source = imageSource(parts, index);
      extension = EXTENSIONS.get(await imageTypeOf(source, signal));
    } catch (error) {
      if (!isUnusableFile(error)) throw error;
      return leaveOut('MISSING_IMAGE', error.reason);
    }
    if (extension === undefined) return leaveOut('UNSUPPORTED_IMAGE', 'readers of OBJ do not know its type');
    const { name, uri = 'data:' } = entry(parts.gltf.images, index);
    const file = await files.sidecar(
      extension,
      name || (uri.startsWith('data:') ? `image${index}` : percentDecode(uri)),
    );
    await file.write({ source, offset: 0, length: await source.size(signal) });
    await file.end();
    return file.name;
  }
}

/** Both the classic statements and the PBR ones, as readers know one or the other. */
function factorsOf(material: Material): string[] {
  const { baseColorFactor, metallicFactor: metallic, roughnessFactor: roughness, emissiveFactor } = material;
  const color = baseColorFactor.slice(0, 3);
  const strength = material.extensions.KHR_materials_emissive_strength?.emissiveStrength ?? 1;
  return [
    `Kd ${numbers(...color)}`,
    `Ks ${numbers(...color.map((value) => DIELECTRIC_REFLECTANCE * (1 - metallic) + value * metallic))}`,
    `Ke ${numbers(...emissiveFactor.map((value) => value * strength))}`,
    `Ns ${numbers(HIGHEST_SHININESS * (1 - roughness) ** 2)}`,
    `d ${numbers(material.alphaMode === 'BLEND' ? baseColorFactor[3] : 1)}`,
    `Pr ${numbers(roughness)}`,
    `Pm ${numbers(metallic)}`,
    'illum 2',
  ];
}
