// Runs in a worker: meshoptimizer's tangents.
import { MeshoptTangents } from 'meshoptimizer/tangents';

export interface Surface {
  indices: Uint32Array;
  positions: Float32Array;
  normals: Float32Array;
  uvs: Float32Array;
}

/** For each surface a tangent for each corner, as MikkTSpace gives it. */
export async function cornerTangents(surfaces: Surface[]): Promise<Float32Array[]> {
  await MeshoptTangents.ready;
  return surfaces.map(tangentsOf);
}

function tangentsOf({ indices, positions, normals, uvs }: Surface): Float32Array {
  const tangents = MeshoptTangents.generateTangents(indices, positions, 3, normals, 3, uvs, 2, [
    'Compatible',
  ]);
  // glTF's v runs down the image, and the green of a normal map up.
  for (let at = 3; at < tangents.length; at += 4) tangents[at] = -tangents[at];
  return tangents;
}
