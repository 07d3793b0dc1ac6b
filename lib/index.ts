export type { AccessorChunk, ReadAccessorOptions, StreamAccessorOptions } from './asset/accessors.js';
export { Asset } from './asset/asset.js';
export type { Primitive } from './asset/primitive.js';
export type { PrimitivesOptions } from './asset/primitive-stream.js';
export type { CallOptions, Progress } from './context.js';
export { type ErrorCode, MeshlodeError, type Place, type Warning } from './errors.js';
export type { Format, FormatInput, OpenOptions } from './formats/format.js';
export type { FormatOutput } from './formats/format-output.js';
export { type Inspection, type InspectOptions, inspect, type QuickInspection } from './formats/inspect.js';
export { open } from './formats/open.js';
export { listFormats } from './formats/registry.js';
export { type DefaultsByKind, withDefaults } from './gltf/defaults.js';
export type { Extension, ExtensionContext } from './gltf/extension.js';
export { supportedExtensions } from './gltf/schema.js';
export type { Collection, ColorSpace, ObjectKind, Properties, Shape } from './gltf/shape.js';
export type * from './gltf/types.js';
export { diskFileSystem } from './io/disk.js';
export type { FileEntry, FileSystem, ReadableFile, WritableFile } from './io/file-system.js';
export { type MemoryFileSystem, memoryFileSystem } from './io/memory.js';
export type { Input } from './io/model-files.js';
export type { OutputTarget } from './io/output.js';
export { DEFAULT_LIMITS, type Limits } from './limits.js';
export type {
  AccessorArray,
  AccessorData,
  Attributes,
  ComponentType,
  ElementType,
  PrimitiveMode,
} from './native/geometry.js';
export type { Bounds, Vector3 } from './native/measure.js';
export { configure, type Settings } from './native/settings.js';
export type { WeldOptions } from './native/weld.js';
