import { expect } from 'vitest';

/** The corpus's rule: triangles exact, bounds to 1e-4 of the diagonal, area to 0.5%. A missing key is not judged. */
export function expectFigures(actual, { triangles, bounds, area }) {
  if (triangles !== undefined) expect(actual.triangles).toBe(triangles);
  if (area !== undefined) expect(Math.abs(actual.area - area)).toBeLessThanOrEqual(area * 0.005 + 1e-12);
  if (bounds === null) expect(actual.bounds).toBeNull();
  if (!bounds) return;
  const tolerance = 1e-4 * Math.hypot(...bounds.max.map((value, axis) => value - bounds.min[axis])) + 1e-12;
  for (const corner of ['min', 'max']) {
    for (const axis of [0, 1, 2]) {
      expect(Math.abs(actual.bounds[corner][axis] - bounds[corner][axis])).toBeLessThanOrEqual(tolerance);
    }
  }
}
