import type { Extension } from '../extension.js';
import { GEOMETRY_EXTENSIONS } from './geometry.js';
import { MATERIAL_EXTENSIONS } from './materials.js';
import { MESHOPT_EXTENSIONS } from './meshopt.js';
import { SCENE_EXTENSIONS } from './scene.js';
import { gaussianSplatting } from './splats.js';

export const BUILT_IN_EXTENSIONS: readonly Extension[] = [
  ...GEOMETRY_EXTENSIONS,
  ...MESHOPT_EXTENSIONS,
  ...MATERIAL_EXTENSIONS,
  ...SCENE_EXTENSIONS,
  gaussianSplatting,
];
