// The public `steps`.

export { type ResampleOptions, resample } from './animation/resample/index.js';
export { clean } from './geometry/clean.js';
export { dequantize } from './geometry/dequantize.js';
export { type DracoOptions, draco } from './geometry/draco.js';
export { type MeshoptOptions, meshopt } from './geometry/meshopt.js';
export { type NormalsOptions, normals } from './geometry/normals.js';
export { type QuantizeOptions, quantize } from './geometry/quantize/index.js';
export { type SimplifyOptions, simplify } from './geometry/simplify/index.js';
export { type TangentsOptions, tangents } from './geometry/tangents.js';
export { weld } from './geometry/weld.js';
export { optimize } from './optimize/index.js';
export type { OptimizeOptions } from './optimize/options.js';
export { type DeduplicateOptions, deduplicate } from './scene/deduplicate.js';
export { flatten } from './scene/flatten.js';
export { type InstanceOptions, instance } from './scene/instance.js';
export { join } from './scene/join/index.js';
export type { NamingOptions } from './scene/naming.js';
export { portable } from './scene/portable.js';
export { type PruneOptions, prune } from './scene/prune.js';
export { transform } from './scene/transform/index.js';
export type { TransformOptions } from './scene/transform/options.js';
export { textures } from './textures/index.js';
export type { TexturesOptions } from './textures/options.js';
export { palette } from './textures/palette/index.js';
