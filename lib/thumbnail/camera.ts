// Places a perspective camera so that the scene just fills the picture. The side planes of its frustum are
// pushed in until they touch the scene, so one pass over the vertices is enough.
import type { Vector3 } from '../native/measure.js';
import type { Camera } from '../native/raster.js';

export interface View {
  width: number;
  height: number;
  azimuth: number;
  elevation: number;
  up: 'y' | 'z';
}

// The tangent of half the field of view across the longer side: a long lens, which distorts little.
const SLOPE = 0.22;
// The share of the picture's width or height that the scene takes.
const FILL = 0.92;
// More would only hide one another.
const MOST_POINTS_PER_PIXEL = 16;

/** One axis of the picture, and what is known of the scene along it. */
interface Axis {
  pixels: number;
  slope: number;
  /** Half the size and the middle of the scene, seen from infinitely far. */
  flat: Span;
  /** The same between planes of this slope, where they cross depth 0. */
  slanted: Span;
}

interface Span {
  half: number;
  middle: number;
}

const spanOf = (forth: number, back: number): Span => ({
  half: (forth + back) / 2,
  middle: (forth - back) / 2,
});

export class Framing {
  /** The camera needs to know how far the scene reaches in each of these. */
  readonly directions: Vector3[] = [];
  /** Right, up, and towards the camera. */
  readonly basis: Vector3[];

  constructor(readonly view: View) {
    this.basis = basisOf(view);
    const [right, up, back] = this.basis;
    const add = (side: Vector3, sign: number, slope: number): void => {
      this.directions.push(side.map((value, i) => value * sign + back[i] * slope) as Vector3);
    };
    for (const [side, pixels] of [[right, view.width] as const, [up, view.height] as const])
      for (const slope of [0, this.#slopeAcross(pixels)]) for (const sign of [1, -1]) add(side, sign, slope);
    for (const sign of [1, -1]) add(back, sign, 0);
  }

  /** Undefined if the scene has no finite vertex. `points` is the number of points in it. */
  camera(reach: readonly number[], points: number): Camera | undefined {
    if (!reach.every(Number.isFinite)) return undefined;
    const { width, height } = this.view;
    const axes = [width, height].map(
      (pixels, i): Axis => ({
        pixels,
        slope: this.#slopeAcross(pixels),
        flat: spanOf(reach[4 * i], reach[4 * i + 1]),
        slanted: spanOf(reach[4 * i + 2], reach[4 * i + 3]),
      }),
    );
    const [front, rear] = [reach[8], -reach[9]];
    // A lone point has no size, and any distance will do.
    const size = Math.max(front - rear, ...axes.map(({ flat }) => flat.half)) || Math.max(Math.abs(front), 1);
    // A thin part that points at the camera must not touch it.
    const depth = Math.max(front + size / 2, ...axes.map(({ slanted, slope }) => slanted.half / slope));

    const fits = axes.map((axis) => fit(axis, depth));
    const eye = [fits[0].middle, fits[1].middle, depth];
    const side = Math.sqrt(width * height);
    return {
      view: viewMatrix(this.basis, eye, size),
      // The studio stands upright, whichever axis of the model is up.
      toRoom: [...basisOf({ ...this.view, up: 'y' }).flatMap((axis) => [...axis, 0]), 0, 0, 0, 1],
      focalLength: Math.min(fits[0].focalLength, fits[1].focalLength, 1000 * side),
      // About the spacing of points that sample a surface.
      pointSize: Math.max(Math.min((1.6 * side) / Math.sqrt(points), side / 64), 1),
      pointShare: Math.min((MOST_POINTS_PER_PIXEL * width * height) / points, 1),
      lineWidth: Math.max(side / 320, 1),
      nearest: (depth - front) / size,
      farthest: (depth - rear) / size,
    };
  }

  #slopeAcross(pixels: number): number {
    return (SLOPE * pixels) / Math.max(this.view.width, this.view.height);
  }
}

/** To the space of a camera with these axes, whose `eye` is measured along them, in units of `size`. */
export function viewMatrix(basis: readonly Vector3[], eye: readonly number[], size: number): number[] {
  const rotation = [0, 1, 2].flatMap((column) => [...basis.map((row) => row[column] / size), 0]);
  return [...rotation, ...eye.map((value) => -value / size), 1];
}

/**
 * The narrowest view from `depth` that holds the scene along one axis. Reach is convex in the slope, so
 * between the two slopes that were measured, a straight line errs on the safe side.
 */
function fit({ pixels, slope, flat, slanted }: Axis, depth: number): { middle: number; focalLength: number } {
  const share = flat.half > 0 ? flat.half / (depth * slope - slanted.half + flat.half) : 0;
  return {
    middle: flat.middle + (slanted.middle - flat.middle) * share,
    focalLength: (FILL * pixels) / 2 / (share * slope),
  };
}

function basisOf({ azimuth, elevation, up }: View): Vector3[] {
  const [turn, tilt] = [azimuth, elevation].map((degrees) => ((degrees % 360) * Math.PI) / 180);
  const basis: Vector3[] = [
    [Math.cos(turn), 0, -Math.sin(turn)],
    [-Math.sin(turn) * Math.sin(tilt), Math.cos(tilt), -Math.cos(turn) * Math.sin(tilt)],
    [Math.sin(turn) * Math.cos(tilt), Math.sin(tilt), Math.cos(turn) * Math.cos(tilt)],
  ];
  return up === 'y' ? basis : basis.map(([x, y, z]) => [x, -z, y]);
}
