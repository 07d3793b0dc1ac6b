export type {
  Animation,
  AnimationInfo,
  AnimationTarget,
  BakedAnimation,
  FrameOptions,
} from './animation/animation.js';
export type { PoseOptions } from './animation/freeze.js';
export { freezePose, listAnimations, loadAnimation, restPose } from './animation/index.js';
export { type ResolvedPointer, resolvePointer } from './animation/pointer.js';
export type { Pose, PosedSkin } from './animation/pose.js';
export type { PosedCamera, PosedLight } from './animation/viewpoints.js';
export type { AccessorChunk, ReadAccessorOptions, StreamAccessorOptions } from './asset/accessors.js';
export { Asset } from './asset/asset.js';
export type { ImageInfo } from './asset/image-header.js';
export type { AssetImage, ImagePixels } from './asset/images.js';
export type { Material, ResolvedExtension, TextureSlot, UvTransform } from './asset/materials.js';
export type { Primitive } from './asset/primitive.js';
export type { PrimitivesOptions } from './asset/primitive-stream.js';
export type { MaterialSummary } from './asset/summary.js';
export type { CallOptions, Progress } from './context.js';
export { AssetBuilder } from './edit/builder/index.js';
export type * from './edit/builder/types.js';
export { type ErrorCode, MeshlodeError, type Place, type Warning } from './errors.js';
export type { Format, FormatInput, OpenOptions } from './formats/format.js';
export type { FormatOutput, WriteOptions } from './formats/format-output.js';
export { type Inspection, type InspectOptions, inspect, type QuickInspection } from './formats/inspect.js';
export { type LoadOptions, load } from './formats/load.js';
export { open } from './formats/open.js';
export { listFormats } from './formats/registry.js';
export { type Saved, type SaveOptions, save, saveToBytes } from './formats/save.js';
export { type DefaultsByKind, withDefaults } from './gltf/defaults.js';
export type { Extension, ExtensionContext } from './gltf/extension.js';
export type { PointerType, PointerValue } from './gltf/object-model/index.js';
export { supportedExtensions } from './gltf/schema.js';
export type { Collection, ColorSpace, ObjectKind, Properties, Shape } from './gltf/shape.js';
export type * from './gltf/types.js';
export { diskFileSystem } from './io/disk/index.js';
export type { FileEntry, FileSystem, ReadableFile, WritableFile } from './io/file-system.js';
export { type HttpOptions, httpFileSystem } from './io/http/index.js';
export { type MemoryFileSystem, memoryFileSystem } from './io/memory.js';
export type { Input, StorageOptions } from './io/model-files.js';
export type { OutputTarget } from './io/output/index.js';
export { DEFAULT_LIMITS, type Limits } from './limits.js';
export type { FlattenOptions } from './mesh/flatten.js';
export type { MeshArrays } from './mesh/from-arrays.js';
export { Mesh, type MeshFace, type MeshOptions, type MeshVertex } from './mesh/mesh.js';
export type { VertexBuffer, VertexFormat, VertexLayout } from './mesh/vertex-layout.js';
export type { CleanReport } from './native/clean.js';
export type {
  AccessorArray,
  Attributes,
  ComponentType,
  ElementType,
  PrimitiveMode,
} from './native/geometry.js';
export { AccessorData } from './native/geometry.js';
export type { Bounds, Vector3 } from './native/measure.js';
export type { Shading } from './native/normals.js';
export { configure, type Settings } from './native/settings.js';
export type { WeldOptions } from './native/weld.js';
export { batch, runWorker } from './pipeline/batch/index.js';
export type { BatchResult } from './pipeline/batch/job.js';
export {
  type Manifest,
  type ManifestEntry,
  type ManifestFile,
  readManifest,
} from './pipeline/batch/manifest.js';
export type { BatchOptions, BatchSummary, WorkerOptions } from './pipeline/batch/options.js';
export type { NodeReport } from './pipeline/batch/pipeline-run.js';
export type { PipelineJson } from './pipeline/graph/graph.js';
export type { Artifact, ArtifactOutput, NodeContext, NodeType, Port } from './pipeline/graph/node.js';
export { nodes } from './pipeline/graph/nodes.js';
export { type Link, Pipeline } from './pipeline/graph/pipeline.js';
export * as steps from './steps/index.js';
export type { Step } from './steps/step.js';
export { type ThumbnailOptions, thumbnail } from './thumbnail/index.js';
export { type Tiled, type TileOptions, tile } from './tiles/index.js';
export { type ValidateOptions, validate } from './validate/index.js';
export type { ValidationIssue, ValidationReport } from './validate/report.js';
