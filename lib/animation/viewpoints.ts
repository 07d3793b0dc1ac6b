// Cameras and lights, as a pose places them.
import { mat4, vec3 } from 'gl-matrix';
import { MATRIX_LENGTH } from '../asset/scene.js';
import type { GltfCamera, GltfLight, Vec3 } from '../gltf/types.js';
import { decompose } from './rig.js';

/** A camera at its node. Matrices are column-major. */
export interface PosedCamera {
  /** The index of the node that places it. */
  node: number;
  /** Its index in the document's `cameras`. */
  camera: number;
  name: string | undefined;
  type: GltfCamera['type'];
  worldMatrix: Float64Array;
  /** From world space to the camera's, with any scale left out. */
  viewMatrix: Float64Array;
  /** To clip space, with depths from -1 to 1. */
  projectionMatrix: Float64Array;
}

/** A light of KHR_lights_punctual at its node. */
export interface PosedLight {
  /** The index of the node that places it. */
  node: number;
  /** Its index in the extension's `lights`. */
  light: number;
  name: string | undefined;
  type: GltfLight['type'];
  worldMatrix: Float64Array;
  /** In world space. */
  position: Vec3;
  /** Where it shines to: a unit vector. */
  direction: Vec3;
  /** Linear RGB. */
  color: Vec3;
  /** Candela, or lux for a directional light. */
  intensity: number;
  /** `Infinity` if it has no limit. */
  range: number;
  /** Radians. Only for a spot light. */
  spot?: { innerConeAngle: number; outerConeAngle: number };
}

/** Gives the animated value of a property, by its pointer from the camera or light, or else the one given. */
export type Animated = <Value>(pointer: string, value: Value) => Value;

export function poseCamera(
  node: number,
  camera: number,
  definition: GltfCamera,
  worldMatrix: Float64Array,
  animated: Animated,
  viewportAspectRatio: number,
): PosedCamera {
  const { translation, rotation } = decompose(worldMatrix);
  const viewMatrix = new Float64Array(MATRIX_LENGTH);
  mat4.invert(viewMatrix, mat4.fromRotationTranslation(viewMatrix, rotation, translation));

  const { name, type, perspective, orthographic } = definition;
  const projectionMatrix = new Float64Array(MATRIX_LENGTH);
  const read = <Lens extends object>(lens: Lens): Lens =>
    Object.fromEntries(
      Object.entries(lens).map(([key, value]) => [key, animated(`${type}/${key}`, value)]),
    ) as Lens;
  if (type === 'orthographic' && orthographic) {
    const { xmag, ymag, znear, zfar } = read(orthographic);
    mat4.ortho(projectionMatrix, -xmag, xmag, -ymag, ymag, znear, zfar);
  } else if (perspective) {
    const { yfov, aspectRatio = viewportAspectRatio, znear, zfar = Infinity } = read(perspective);
    mat4.perspective(projectionMatrix, yfov, aspectRatio, znear, zfar);
  }
  return { node, camera, name, type, worldMatrix, viewMatrix, projectionMatrix };
}

export function poseLight(
  node: number,
  light: number,
  { name, type, color = [1, 1, 1], intensity = 1, range = Infinity, spot }: GltfLight,
  worldMatrix: Float64Array,
  animated: Animated,
): PosedLight {
  const direction: Vec3 = [0 - worldMatrix[8], 0 - worldMatrix[9], 0 - worldMatrix[10]];
  vec3.normalize(direction, direction);
  const cone = {
    innerConeAngle: animated('spot/innerConeAngle', spot?.innerConeAngle ?? 0),
    outerConeAngle: animated('spot/outerConeAngle', spot?.outerConeAngle ?? Math.PI / 4),
  };
  return {
    node,
    light,
    name,
    type,
    worldMatrix,
    position: [worldMatrix[12], worldMatrix[13], worldMatrix[14]],
    direction,
    color: [...animated('color', color)],
    intensity: animated('intensity', intensity),
    range: animated('range', range),
    ...(type === 'spot' && { spot: cone }),
  };
}
