// The work of `steps.tangents`.
import type { Asset } from '../../asset/asset.js';
import type { Operation } from '../../asset/derivation.js';
import type { TextureSlot } from '../../asset/materials.js';
import { pointerTo } from '../../asset/parts.js';
import { derive } from '../../edit/derive.js';
import { settle } from '../../edit/settle.js';
import { AccessorData, type Attributes, type Geometry, Mode } from '../../native/geometry.js';
import { releaseReplaced } from '../../native/marshal-geometry.js';
import { transformUvs } from '../../native/pack.js';
import { dequantizeGeometry, triangleIndices, unweldGeometry } from '../../native/reshape.js';
import { weldGeometry } from '../../native/weld.js';
import { batched } from '../../workers/batches.js';
import { runInWorker } from '../../workers/pool.js';
import type { cornerTangents, Surface } from '../../workers/tasks/tangents.js';

export async function addTangents(pending: Asset, replace: boolean, signal: AbortSignal): Promise<Asset> {
  const asset = await settle(pending, signal);
  const operations = new Map<string, Operation>();
  const maps = new Map<number | undefined, TextureSlot | undefined>();
  const normalMapOf = (index: number | undefined): TextureSlot | undefined => {
    if (maps.has(index)) return maps.get(index);
    const { normalTexture, extensions } = asset.material(index);
    return maps
      .set(index, normalTexture ?? extensions.KHR_materials_clearcoat?.clearcoatNormalTexture)
      .get(index);
  };
  return derive(
    asset,
    ({ attributes, material, mode = Mode.TRIANGLES }, ref) => {
      if (mode < Mode.TRIANGLES || (attributes.TANGENT !== undefined && !replace)) return undefined;
      const map = normalMapOf(material);
      const uvs = `TEXCOORD_${map?.texCoord ?? 0}`;
      const missing = ['POSITION', 'NORMAL', uvs].find((name) => attributes[name] === undefined);
      if (missing && map) {
        const message = `the primitive has a normal map but no ${missing}, so it gets no tangents`;
        asset.parts.context.warn('NO_TANGENTS', message, { pointer: pointerTo(ref) });
      }
      if (missing) return undefined;
      // A viewer without tangents goes by the UVs as it samples with them. Only turning and mirroring matter.
      const { rotation = 0, scale = [], matrix = undefined } = map?.transform ?? {};
      const turn = rotation !== 0 || scale.some((factor) => factor < 0) ? matrix : undefined;
      const key = `${uvs} ${turn}`;
      if (!operations.has(key))
        operations.set(key, (geometry, stop) => withTangents(geometry, uvs, turn, stop));
      return operations.get(key);
    },
    signal,
  );
}

const tangentsOf = batched((surfaces: Surface[], signal) =>
  runInWorker<typeof cornerTangents>('tangents', 'cornerTangents', surfaces, { signal }),
);

async function withTangents(
  geometry: Geometry,
  uvs: string,
  turn: number[] | undefined,
  signal: AbortSignal,
): Promise<Geometry> {
  const corners = await triangleIndices(geometry, signal);
  if (corners.length === 0) return geometry;
  const { POSITION, NORMAL, [uvs]: stored } = geometry.attributes;
  const UV = turn ? await transformUvs(stored, turn, signal) : stored;
  const floats = await dequantizeGeometry(points({ POSITION, NORMAL, UV }), () => true, signal);
  const [positions, normals, uv] = Object.values(floats.attributes).map(({ array }) => array as Float32Array);
  const input = { indices: corners, positions, normals, uvs: uv };
  const ofCorners = await tangentsOf(input, corners.length / 3, signal);
  releaseReplaced(floats, geometry);

  // The new vertices are the different pairs of an old vertex and a tangent.
  const pairs = points({
    old: new AccessorData(corners, 'SCALAR'),
    TANGENT: new AccessorData(ofCorners, 'VEC4'),
  });
  const {
    attributes: { old, TANGENT },
    indices,
  } = await weldGeometry(pairs, {}, signal);
  const others = ({ TANGENT: _replaced, ...rest }: Attributes): Attributes => rest;
  const picked = {
    mode: Mode.POINTS,
    attributes: others(geometry.attributes),
    targets: geometry.targets.map(others),
    indices: old,
  };
  const { attributes, targets } = await unweldGeometry(picked, signal);
  return { mode: Mode.TRIANGLES, attributes: { ...attributes, TANGENT }, targets, indices };
}

const points = (attributes: Attributes): Geometry => ({ mode: Mode.POINTS, attributes, targets: [] });
