// Independent judges of the glTF that meshlode writes.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Logger, NodeIO } from '@gltf-transform/core';
import { ALL_EXTENSIONS } from '@gltf-transform/extensions';
import draco3d from 'draco3d';
import { mat4, vec3 } from 'gl-matrix';
import { validateBytes } from 'gltf-validator';
import { MeshoptDecoder } from 'meshoptimizer';

await MeshoptDecoder.ready;
const io = new NodeIO()
  .setLogger(new Logger(Logger.Verbosity.SILENT))
  .registerExtensions(ALL_EXTENSIONS)
  .registerDependencies({
    'draco3d.decoder': await draco3d.createDecoderModule(),
    'meshopt.decoder': MeshoptDecoder,
  });

/** glTF-Transform's document of a path or the bytes of a GLB. */
export const readDocument = (input) => (typeof input === 'string' ? io.read(input) : io.readBinary(input));

/** The JSON of a GLB. */
export function jsonOf(glb) {
  const bytes = Buffer.from(glb.buffer, glb.byteOffset, glb.length);
  return JSON.parse(bytes.toString('utf8', 20, 20 + bytes.readUInt32LE(12)));
}

/** The distinct codes of gltf-validator's errors, for a path or bytes. */
export async function validatorErrors(input): Promise<string[]> {
  const isPath = typeof input === 'string';
  const { issues } = await validateBytes(new Uint8Array(isPath ? readFileSync(input) : input), {
    maxIssues: 0,
    writeTimestamp: false,
    externalResourceFunction: async (uri) =>
      new Uint8Array(readFileSync(join(dirname(input), decodeURIComponent(uri)))),
  });
  return [
    ...new Set<string>(issues.messages.filter(({ severity }) => severity === 0).map(({ code }) => code)),
  ];
}

/** Triangles, bounds and area of the default scene, as glTF-Transform decodes it. */
export async function figuresOf(input) {
  const root = (await readDocument(input)).getRoot();
  const figures = { triangles: 0, area: 0, bounds: null };
  const visit = (node) => {
    for (const matrix of matricesOf(node))
      for (const one of node.getMesh()?.listPrimitives() ?? []) add(figures, one, matrix);
  };
  const scene = root.getDefaultScene() ?? root.listScenes()[0];
  if (scene) scene.traverse(visit);
  else if (root.listNodes().length > 0) root.listNodes().forEach(visit);
  else
    for (const mesh of root.listMeshes())
      for (const one of mesh.listPrimitives()) add(figures, one, mat4.identity([]));
  return figures;
}

function matricesOf(node) {
  const world = node.getWorldMatrix();
  const batch = node.getExtension('EXT_mesh_gpu_instancing');
  if (!batch) return [world];
  return Array.from({ length: batch.listAttributes()[0].getCount() }, (_, i) => {
    const get = (name, fallback) => batch.getAttribute(name)?.getElement(i, []) ?? fallback;
    const own = mat4.fromRotationTranslationScale(
      [],
      get('ROTATION', [0, 0, 0, 1]),
      get('TRANSLATION', [0, 0, 0]),
      get('SCALE', [1, 1, 1]),
    );
    return mat4.multiply([], world, own);
  });
}

function add(figures, primitive, matrix) {
  const positions = primitive.getAttribute('POSITION');
  if (!positions) return;
  const points = Array.from({ length: positions.getCount() }, (_, i) =>
    vec3.transformMat4([], positions.getElement(i, []), matrix),
  );
  const indices = primitive.getIndices()?.getArray() ?? points.map((_, i) => i);
  for (const index of indices) {
    figures.bounds ??= { min: [...points[index]], max: [...points[index]] };
    vec3.min(figures.bounds.min, figures.bounds.min, points[index]);
    vec3.max(figures.bounds.max, figures.bounds.max, points[index]);
  }
  const mode = primitive.getMode();
  const [u, v] = [
    [0, 0, 0],
    [0, 0, 0],
  ];
  for (let at = 0; mode >= 4 && at + 2 < indices.length; at += mode === 4 ? 3 : 1) {
    const first = points[indices[mode === 6 ? 0 : at]];
    vec3.cross(u, vec3.sub(u, points[indices[at + 1]], first), vec3.sub(v, points[indices[at + 2]], first));
    figures.area += vec3.length(u) / 2;
    figures.triangles++;
  }
}
