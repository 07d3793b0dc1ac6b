// The glTF 2.0 document: plain JSON, as in the file. An absent property has the default that its comment names.
import type { ComponentType, ElementType, PrimitiveMode } from '../native/geometry.js';
import type { GltfImage, GltfMaterial, GltfSampler, GltfTexture } from './material-types.js';
import type { GltfNamed, GltfProperty, Vec3, Vec4 } from './property.js';

export type * from './material-types.js';
export type * from './property.js';

/** A glTF 2.0 document. Numbers such as `node.mesh` are indices into its arrays. */
export interface Gltf extends GltfProperty<GltfRootExtensions> {
  asset: GltfAssetInfo;
  extensionsUsed?: string[];
  extensionsRequired?: string[];
  /** The scene to show first. */
  scene?: number;
  scenes?: GltfScene[];
  nodes?: GltfNode[];
  meshes?: GltfMesh[];
  materials?: GltfMaterial[];
  textures?: GltfTexture[];
  images?: GltfImage[];
  samplers?: GltfSampler[];
  cameras?: GltfCamera[];
  skins?: GltfSkin[];
  animations?: GltfAnimation[];
  accessors?: GltfAccessor[];
  bufferViews?: GltfBufferView[];
  buffers?: GltfBuffer[];
}

/** The known extensions of the document itself. */
export interface GltfRootExtensions {
  KHR_lights_punctual?: GltfProperty & { lights: GltfLight[] };
  KHR_materials_variants?: GltfProperty & { variants: GltfNamed[] };
}

/** What the file says about itself. */
export interface GltfAssetInfo extends GltfProperty {
  version: string;
  minVersion?: string;
  generator?: string;
  copyright?: string;
}

/** A set of root nodes. */
export interface GltfScene extends GltfNamed {
  nodes?: number[];
}

/** A place in the hierarchy: either `matrix`, or `translation`, `rotation` and `scale`. */
export interface GltfNode extends GltfNamed<GltfNodeExtensions> {
  children?: number[];
  /** 16 numbers, column by column. Default: the identity. */
  matrix?: number[];
  /** Default: `[0, 0, 0]`. */
  translation?: Vec3;
  /** A unit quaternion. Default: `[0, 0, 0, 1]`. */
  rotation?: Vec4;
  /** Default: `[1, 1, 1]`. */
  scale?: Vec3;
  mesh?: number;
  skin?: number;
  camera?: number;
  /** Overrides the morph weights of the mesh. */
  weights?: number[];
}

/** The known extensions of a node. */
export interface GltfNodeExtensions {
  /** Accessors of one count: `TRANSLATION`, `ROTATION`, `SCALE` and custom ones. */
  EXT_mesh_gpu_instancing?: GltfProperty & { attributes: GltfAttributes };
  KHR_lights_punctual?: GltfProperty & { light: number };
  /** False hides the node and its descendants. Default: true. */
  KHR_node_visibility?: GltfProperty & { visible?: boolean };
}

/** Primitives that are placed together. */
export interface GltfMesh extends GltfNamed {
  primitives: GltfPrimitive[];
  /** One for each morph target. Default: zeros. */
  weights?: number[];
}

/** Accessors by semantic: `POSITION`, `NORMAL`, `TEXCOORD_0` and so on. */
export type GltfAttributes = Record<string, number>;

/** Geometry with one material. */
export interface GltfPrimitive extends GltfProperty<GltfPrimitiveExtensions> {
  attributes: GltfAttributes;
  indices?: number;
  material?: number;
  /** Default: 4, triangles. */
  mode?: PrimitiveMode;
  targets?: GltfAttributes[];
}

/** The known extensions of a primitive. */
export interface GltfPrimitiveExtensions {
  KHR_draco_mesh_compression?: GltfDracoCompression;
  KHR_gaussian_splatting?: GltfProperty &
    Partial<Record<'kernel' | 'colorSpace' | 'projection' | 'sortingMethod', string>>;
  KHR_materials_variants?: GltfProperty & { mappings: GltfVariantMapping[] };
}

/** Where the Draco stream of a primitive is. */
export interface GltfDracoCompression extends GltfProperty {
  bufferView: number;
  /** The ids of attributes in the stream, by semantic. */
  attributes: Record<string, number>;
}

/** The material that a primitive has in some variants. */
export interface GltfVariantMapping extends GltfNamed {
  material: number;
  variants: number[];
}

/** Typed elements in a buffer view. With no view they are zeros, or come from a Draco stream. */
export interface GltfAccessor extends GltfNamed {
  bufferView?: number;
  /** Default: 0. */
  byteOffset?: number;
  componentType: ComponentType;
  /** Default: false. */
  normalized?: boolean;
  count: number;
  type: ElementType;
  min?: number[];
  max?: number[];
  sparse?: GltfSparse;
}

/** The elements of an accessor that differ from its base. Offsets default to 0. */
export interface GltfSparse extends GltfProperty {
  count: number;
  indices: GltfProperty & { bufferView: number; byteOffset?: number; componentType: 5121 | 5123 | 5125 };
  values: GltfProperty & { bufferView: number; byteOffset?: number };
}

/** A range of a buffer. */
export interface GltfBufferView extends GltfNamed<GltfBufferViewExtensions> {
  buffer: number;
  /** Default: 0. */
  byteOffset?: number;
  byteLength: number;
  /** Absent if the elements are tightly packed. */
  byteStride?: number;
  /** 34962 vertex attributes, 34963 indices. */
  target?: 34962 | 34963;
}

/** The known extensions of a buffer view. */
export interface GltfBufferViewExtensions {
  EXT_meshopt_compression?: GltfMeshoptCompression;
  KHR_meshopt_compression?: GltfMeshoptCompression;
}

/** Where the compressed bytes of a buffer view are. They decode to `count` times `byteStride` bytes. */
export interface GltfMeshoptCompression extends GltfProperty {
  buffer: number;
  /** Default: 0. */
  byteOffset?: number;
  byteLength: number;
  byteStride: number;
  count: number;
  mode: 'ATTRIBUTES' | 'TRIANGLES' | 'INDICES';
  /** Default: `NONE`. */
  filter?: 'NONE' | 'OCTAHEDRAL' | 'QUATERNION' | 'EXPONENTIAL' | 'COLOR';
}

/** Binary data: a file, a data URI, or with no `uri` the BIN chunk of a GLB. */
export interface GltfBuffer extends GltfNamed<GltfBufferExtensions> {
  uri?: string;
  byteLength: number;
}

/** The known extensions of a buffer. A fallback buffer only stands in for compressed data. */
export interface GltfBufferExtensions {
  EXT_meshopt_compression?: GltfProperty & { fallback?: boolean };
  KHR_meshopt_compression?: GltfProperty & { fallback?: boolean };
}

/** A projection. The property that `type` names is present. */
export interface GltfCamera extends GltfNamed {
  type: 'perspective' | 'orthographic';
  /** `yfov` is in radians. With no `zfar` the projection is infinite. */
  perspective?: GltfProperty & { yfov: number; znear: number; zfar?: number; aspectRatio?: number };
  orthographic?: GltfProperty & { xmag: number; ymag: number; znear: number; zfar: number };
}

/** A light of KHR_lights_punctual. */
export interface GltfLight extends GltfNamed {
  type: 'directional' | 'point' | 'spot';
  /** Linear. Default: `[1, 1, 1]`. */
  color?: Vec3;
  /** Lux if directional, otherwise candela. Default: 1. */
  intensity?: number;
  /** Absent if it is infinite. */
  range?: number;
  /** Radians. Defaults: 0 and π/4. */
  spot?: GltfProperty & { innerConeAngle?: number; outerConeAngle?: number };
}

/** The joints that deform a mesh. */
export interface GltfSkin extends GltfNamed {
  joints: number[];
  /** An accessor with a MAT4 for each joint. Default: identities. */
  inverseBindMatrices?: number;
  skeleton?: number;
}

/** Keyframes, and what they drive. */
export interface GltfAnimation extends GltfNamed {
  channels: GltfAnimationChannel[];
  samplers: GltfAnimationSampler[];
}

/** Connects one of the animation's samplers to a property. */
export interface GltfAnimationChannel extends GltfProperty {
  sampler: number;
  target: GltfAnimationTarget;
}

/** The property that a channel drives. */
export interface GltfAnimationTarget extends GltfProperty<GltfAnimationTargetExtensions> {
  node?: number;
  /** Extensions may define others. */
  path: 'translation' | 'rotation' | 'scale' | 'weights' | 'pointer' | (string & {});
}

/** The known extensions of an animation target. */
export interface GltfAnimationTargetExtensions {
  KHR_animation_pointer?: GltfProperty & { pointer: string };
}

/** Accessors of times in seconds (`input`) and of values (`output`). */
export interface GltfAnimationSampler extends GltfProperty {
  input: number;
  output: number;
  /** Default: `LINEAR`. */
  interpolation?: 'LINEAR' | 'STEP' | 'CUBICSPLINE';
}
