// The public `steps`.
export { clean } from './clean.js';
export { type DeduplicateOptions, deduplicate } from './deduplicate.js';
export { dequantize } from './dequantize.js';
export { type DracoOptions, draco } from './draco.js';
export { type MeshoptOptions, meshopt } from './meshopt.js';
export { type NormalsOptions, normals } from './normals.js';
export { portable } from './portable.js';
export { prune } from './prune.js';
export { type SimplifyOptions, simplify } from './simplify.js';
export { textures } from './textures.js';
export type { TexturesOptions } from './textures-options.js';
export { transform } from './transform.js';
export type { TransformOptions } from './transform-options.js';
export { weld } from './weld.js';
