// What a document holds, for `inspect`.

import { schemaOf } from '../gltf/schema.js';
import { mapWithPauses } from '../tasks.js';
import type { Asset } from './asset.js';
import { imagesOfTexture, type Material } from './materials.js';

/** A material in brief. */
export interface MaterialSummary
  extends Pick<
    Material,
    'baseColorFactor' | 'metallicFactor' | 'roughnessFactor' | 'alphaMode' | 'doubleSided'
  > {
  name: string | null;
  /** Indices of textures, by slot, such as `baseColorTexture`. */
  textures: Record<string, number>;
  extensions: string[];
}

export interface Contents {
  /** The program that wrote the file, if it says. */
  generator: string | null;
  /** In the whole document, whether the scene shows them or not. */
  counts: Record<
    | 'scenes'
    | 'nodes'
    | 'meshes'
    | 'primitives'
    | 'materials'
    | 'textures'
    | 'images'
    | 'skins'
    | 'animations'
    | 'cameras',
    number
  >;
  materials: MaterialSummary[];
  /** `images` are indices, the most widely readable first. */
  textures: { name: string | null; images: number[] }[];
  /** As the document describes them: no image is read. */
  images: { name: string | null; uri: string | null; mimeType: string | null }[];
  extensions: { name: string; required: boolean; supported: boolean }[];
}

export async function summarizeContents(asset: Asset, signal: AbortSignal): Promise<Contents> {
  const { gltf } = asset;
  const known = schemaOf(asset.parts.extensions).extensions;
  const required = new Set(gltf.extensionsRequired);
  const { meshes = [], materials = [], textures = [], images = [] } = gltf;
  return {
    generator: gltf.asset.generator ?? null,
    counts: {
      scenes: gltf.scenes?.length ?? 0,
      nodes: gltf.nodes?.length ?? 0,
      meshes: meshes.length,
      primitives: meshes.reduce((sum, { primitives }) => sum + primitives.length, 0),
      materials: materials.length,
      textures: textures.length,
      images: images.length,
      skins: gltf.skins?.length ?? 0,
      animations: gltf.animations?.length ?? 0,
      cameras: gltf.cameras?.length ?? 0,
    },
    materials: await mapWithPauses(materials, (_, index) => summarizeMaterial(asset.material(index)), signal),
    textures: await mapWithPauses(
      textures,
      (texture) => ({ name: texture.name ?? null, images: imagesOfTexture(texture) }),
      signal,
    ),
    images: await mapWithPauses(
      images,
      ({ name = null, uri = null, mimeType = null }) => ({ name, uri, mimeType }),
      signal,
    ),
    extensions: await mapWithPauses(
      [...new Set(gltf.extensionsUsed)],
      (name) => ({ name, required: required.has(name), supported: known.has(name) }),
      signal,
    ),
  };
}

function summarizeMaterial(material: Material): MaterialSummary {
  const { name = null, baseColorFactor, metallicFactor, roughnessFactor, alphaMode, doubleSided } = material;
  const textures = Object.fromEntries(material.textures.map(({ slot, texture }) => [slot, texture]));
  const extensions = Object.keys(material.extensions);
  return {
    name,
    baseColorFactor,
    metallicFactor,
    roughnessFactor,
    alphaMode,
    doubleSided,
    textures,
    extensions,
  };
}
