import type { Extension } from '../extension.js';
import { AVATAR_EXTENSIONS } from './avatars.js';
import { FEATURE_EXTENSIONS } from './features.js';
import { GEOMETRY_EXTENSIONS } from './geometry.js';
import { MATERIAL_EXTENSIONS } from './materials.js';
import { MESHOPT_EXTENSIONS } from './meshopt.js';
import { RTC_EXTENSION } from './rtc.js';
import { SCENE_EXTENSIONS } from './scene.js';
import { gaussianSplatting } from './splats.js';

export const BUILT_IN_EXTENSIONS: readonly Extension[] = [
  ...GEOMETRY_EXTENSIONS,
  ...MESHOPT_EXTENSIONS,
  ...MATERIAL_EXTENSIONS,
  ...SCENE_EXTENSIONS,
  ...AVATAR_EXTENSIONS,
  ...FEATURE_EXTENSIONS,
  RTC_EXTENSION,
  gaussianSplatting,
];
