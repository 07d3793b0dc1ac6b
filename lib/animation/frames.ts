// Evenly spaced times over an animation. The last is its end, even if that comes sooner than a whole frame.
import { checkArgument } from '../errors.js';

interface TimeRange {
  readonly start: number;
  readonly end: number;
}

// Key times are float32, so an end that is meant to fall on a frame may be a little past it.
const TIME_PRECISION = 2 ** -22;

export function checkFps(fps: number): void {
  checkArgument(Number.isFinite(fps) && fps > 0, 'fps', 'a positive number', fps);
}

export function frameCount({ start, end }: TimeRange, fps: number): number {
  if (end === start) return 1;
  const slack = Math.max(Math.abs(start), Math.abs(end)) * TIME_PRECISION;
  return Math.max(Math.ceil((end - start - slack) * fps), 1) + 1;
}

export function frameTime(range: TimeRange, fps: number, frame: number): number {
  return frame === frameCount(range, fps) - 1 ? range.end : range.start + frame / fps;
}
