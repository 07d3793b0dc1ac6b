// What a document holds, for `inspect`.
import type { Asset } from './asset.js';

export interface Contents {
  /** The program that wrote the file, if it says. */
  generator: string | null;
  /** In the whole document, whether the scene shows them or not. */
  counts: Record<
    'scenes' | 'nodes' | 'meshes' | 'primitives' | 'images' | 'skins' | 'animations' | 'cameras',
    number
  >;
}

export async function summarizeContents({ gltf }: Asset, _signal: AbortSignal): Promise<Contents> {
  const {
    scenes = [],
    nodes = [],
    meshes = [],
    images = [],
    skins = [],
    animations = [],
    cameras = [],
  } = gltf;
  return {
    generator: gltf.asset.generator ?? null,
    counts: {
      scenes: scenes.length,
      nodes: nodes.length,
      meshes: meshes.length,
      primitives: meshes.reduce((sum, { primitives }) => sum + primitives.length, 0),
      images: images.length,
      skins: skins.length,
      animations: animations.length,
      cameras: cameras.length,
    },
  };
}
