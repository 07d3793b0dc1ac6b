// What the methods of AssetBuilder take, where that differs from the document's own objects.
import type { CallOptions } from '../../context.js';
import type { Extension } from '../../gltf/extension.js';
import type {
  GltfAnimationSampler,
  GltfMesh,
  GltfNamed,
  GltfPrimitive,
  GltfSampler,
  GltfSkin,
} from '../../gltf/types.js';
import type { AccessorArray, AccessorData } from '../../native/geometry.js';

/**
 * Values for an accessor, or the index of one. The element type of a bare array follows from its use. Plain
 * numbers become floats, or integers for indices and joints. Integer arrays of normals, tangents, UVs, colours,
 * weights and rotations count as normalised; an `AccessorData` says so itself.
 */
export type AccessorInput = AccessorData | AccessorArray | readonly number[] | number;

/** A primitive with its data. One from `asset.primitives()` fits, as long as it is not released. */
export interface PrimitiveInput extends Omit<GltfPrimitive, 'attributes' | 'indices' | 'targets'> {
  /** By their glTF names. `POSITION` is required. */
  attributes: Record<string, AccessorInput>;
  /** Default: the vertices in their order. */
  indices?: AccessorInput;
  /** Morph targets: the displacements of attributes. */
  targets?: Record<string, AccessorInput>[];
}

/** A mesh with its data. */
export interface MeshInput extends Omit<GltfMesh, 'primitives'> {
  primitives: readonly PrimitiveInput[];
}

/** A texture with its image. */
export interface TextureInput extends GltfNamed {
  /** A PNG, JPEG, WebP, AVIF or KTX2 file, or the index of an image. */
  image: Uint8Array | number;
  /** A sampler, or the index of one. Default: repeating, with the viewer's filters. */
  sampler?: GltfSampler | number;
}

/** A skin with its matrices. */
export interface SkinInput extends Omit<GltfSkin, 'inverseBindMatrices'> {
  /** 16 numbers a joint, column by column. Default: identities. */
  inverseBindMatrices?: AccessorInput;
}

/** The keyframes of one property: a node's, or any that a JSON pointer names (KHR_animation_pointer). */
export type ChannelInput = Pick<GltfAnimationSampler, 'interpolation'> & {
  /** Seconds, rising. */
  times: AccessorInput;
  /** One for each time, or three with CUBICSPLINE; for weights, as many again for each morph target. */
  values: AccessorInput;
} & ({ node: number; path: 'translation' | 'rotation' | 'scale' | 'weights' } | { pointer: string });

/** An animation with its keyframes. */
export interface AnimationInput extends GltfNamed {
  channels: readonly ChannelInput[];
}

/** Options of `AssetBuilder.build`. */
export interface BuildOptions extends Pick<CallOptions, 'signal'> {
  /** Your own extensions. Default: those that the base was opened with. */
  extensions?: readonly Extension[];
}
