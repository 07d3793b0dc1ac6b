// The colours of an STL's facets as materials, so that they do not keep its vertices from being welded.
import { Draft } from '../edit/draft.js';
import type { Vec4 } from '../gltf/types.js';
import type { Limits } from '../limits.js';
import { Mode } from '../native/geometry.js';
import type { Merged } from '../native/merge.js';
import { weldGeometry } from '../native/weld.js';
import { pause, shouldPause } from '../tasks.js';
import { type Palette, paletteOf } from './palette.js';

/** Each face gets the colour of its first corner. `faceMaterials` is overwritten. */
export async function colorsToMaterials(
  { geometry, faceMaterials }: Merged,
  limits: Limits,
  signal: AbortSignal,
): Promise<Merged & { palette: Palette }> {
  const { COLOR_0, ...attributes } = geometry.attributes;
  const distinct = await weldGeometry(
    { mode: Mode.POINTS, attributes: { COLOR_0 }, targets: [] },
    {},
    signal,
  );
  const draft = new Draft();
  const colors = distinct.attributes.COLOR_0;
  for (let at = 0; at < colors.count; at++) {
    if (shouldPause(1)) await pause(signal);
    draft.add('materials', {
      pbrMetallicRoughness: { baseColorFactor: colors.get(at) as Vec4, metallicFactor: 0 },
    });
  }
  const [corners, numbers] = [geometry.indices?.array, distinct.indices?.array as Uint32Array];
  for (let face = 0; face < faceMaterials.length; face++) {
    if (face % 65_536 === 0 && shouldPause()) await pause(signal);
    faceMaterials[face] = numbers[corners?.[3 * face] ?? 3 * face];
  }
  return { geometry: { ...geometry, attributes }, faceMaterials, palette: paletteOf(draft, limits) };
}
