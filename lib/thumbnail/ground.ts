// The floor that takes the shadow: where it is, what of it must be in the picture, and the camera that looks up
// through it.
import { mat4, vec3 } from 'gl-matrix';
import type { Vector3 } from '../native/measure.js';
import type { Camera, Floor } from '../native/raster.js';
import { type Framing, viewMatrix } from './camera.js';

/** Of the picture from below, in pixels. */
export const GROUND_SIDE = 192;

// In widths of that picture: so far that there is no perspective.
const DISTANCE = 50;
// In softnesses: how far the shadow spreads beyond the model at all, and so that it must be in the picture.
const SPREAD = 1.2;
const SEEN_SPREAD = 0.15;

const sum = (axes: readonly Vector3[], weights: readonly number[]): Vector3 =>
  [0, 1, 2].map((i) => axes.reduce((total, axis, n) => total + axis[i] * weights[n], 0)) as Vector3;

export class Ground {
  /** It needs to know how far the scene reaches in each of these: along its three axes, and two diagonals. */
  readonly directions: Vector3[];
  /** Right, ahead and down. */
  readonly #basis: Vector3[];

  constructor({ basis: [right], view }: Framing) {
    const down: Vector3 = view.up === 'y' ? [0, -1, 0] : [0, 0, -1];
    this.#basis = [right, vec3.cross([], down, right) as Vector3, down];
    const diagonals = [1, -1].map((sign) => sum(this.#basis, [1, sign, 0]));
    this.directions = [...this.#basis, ...diagonals].flatMap((axis) => [axis, sum([axis], [-1])]);
  }

  /** The corners of an octagon around the plainly visible part of the shadow. */
  outline(reach: readonly number[]): Vector3[] {
    const margin = SEEN_SPREAD * softnessOf(reach);
    const corners: Vector3[] = [];
    for (const [across, ahead, diagonal] of [
      [0, 2, 6],
      [1, 3, 7],
      [0, 3, 8],
      [1, 2, 9],
    ]) {
      const [x, y, both] = [
        reach[across] + margin,
        reach[ahead] + margin,
        reach[diagonal] + margin * Math.SQRT2,
      ];
      const axes = [across, ahead, 4].map((index) => this.directions[index]);
      corners.push(sum(axes, [x, both - x, reach[4]]), sum(axes, [both - y, y, reach[4]]));
    }
    return corners;
  }

  /** The camera below, and how its picture becomes the shadow in that of `camera`. */
  place(reach: readonly number[], camera: Camera): Omit<Floor, 'fromBelow'> & { camera: Camera } {
    const softness = softnessOf(reach);
    const size = Math.max(reach[0] + reach[1], reach[2] + reach[3]) + 2 * SPREAD * softness || 1;
    const eye = [(reach[0] - reach[1]) / 2, (reach[2] - reach[3]) / 2, reach[4] + DISTANCE * size];
    const view = viewMatrix(this.#basis, eye, size);
    const fromCamera = mat4.invert([], camera.view) ?? camera.view;
    return {
      camera: {
        ...camera,
        view,
        focalLength: DISTANCE * GROUND_SIDE,
        pointSize: 1,
        lineWidth: 1,
        nearest: DISTANCE,
      },
      toBelow: [...mat4.multiply([], view, fromCamera)],
      softness: softness / size,
    };
  }
}

/** A flat model has a tight shadow, and a tall one a wide one. */
function softnessOf(reach: readonly number[]): number {
  const width = Math.max(reach[0] + reach[1], reach[2] + reach[3]);
  const height = reach[4] + reach[5];
  return Math.max(Math.min(0.3 * width, height), 0.05 * width, 0.15 * height);
}
