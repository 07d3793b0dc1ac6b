// Models whose every number is awkward to round.
import { quat } from 'gl-matrix';
import { saveToBytes } from '../../lib/index.js';
import { DrawnModel, errorsOf } from '../support/drawn-points.js';
import { SceneMaker } from '../support/scenes.js';

const RINGS = 12;
const SECTORS = 17;

/** The rings from `first` to `last` of a ball, which has RINGS. */
export function ballPart(first = 0, last = RINGS, radius = 0.73, centre = [0.11, 0.23, 0.37]) {
  const [positions, normals, uvs, indices] = [[], [], [], []];
  for (let ring = first; ring <= last; ring++) {
    for (let sector = 0; sector < SECTORS; sector++) {
      const [down, around] = [(Math.PI * ring) / RINGS, (2 * Math.PI * sector) / SECTORS];
      const across = ring % RINGS === 0 ? 0 : Math.sin(down);
      const normal = [across * Math.cos(around), Math.cos(down), across * Math.sin(around)];
      normals.push(...normal);
      positions.push(...normal.map((value, axis) => centre[axis] + radius * value));
      uvs.push(sector / SECTORS, ring / RINGS);
      const [a, b] = [sector, (sector + 1) % SECTORS].map((one) => (ring - first) * SECTORS + one);
      if (ring < last && ring > 0) indices.push(a, b, a + SECTORS);
      if (ring < last && ring < RINGS - 1) indices.push(b, b + SECTORS, a + SECTORS);
    }
  }
  return { positions, normals, uvs, indices: Uint16Array.from(indices) };
}

export class RoundingScene extends SceneMaker {
  /** A mesh of that shape, which no node has yet. */
  shape({ positions, normals, uvs, indices } = ballPart(), { attributes = {}, ...properties } = {}) {
    const own = { NORMAL: this.floats(normals, 'VEC3'), TEXCOORD_0: this.floats(uvs, 'VEC2') };
    return this.hiddenMesh(positions, indices, { attributes: { ...own, ...attributes }, ...properties });
  }

  child(parent, node) {
    const index = this.json.nodes.push(node) - 1;
    this.json.nodes[parent].children = [...(this.json.nodes[parent].children ?? []), index];
    return index;
  }

  /** A morph target for ballPart(), which moves its top. */
  bulge(height) {
    const deltas = ballPart().normals.map((value, at) => (at < 4 * 3 * SECTORS ? value * height : 0));
    const axes = [0, 1, 2].map((axis) => deltas.filter((_, at) => at % 3 === axis).map(Math.fround));
    const [min, max] = [Math.min, Math.max].map((pick) => axes.map((values) => pick(...values)));
    return { POSITION: this.floats(deltas, 'VEC3', { min, max }) };
  }

  /** Each track is a node, a path, a function of the time, and any of `keys`, `duration` and `interpolation`. */
  clip(...tracks) {
    const animation = { samplers: [], channels: [] };
    for (const [node, path, valueAt, { keys = 61, duration = 2, interpolation } = {}] of tracks) {
      const times = Array.from({ length: keys }, (_, key) => Math.fround((duration * key) / (keys - 1)));
      const input = this.floats(times, 'SCALAR', { min: [0], max: [duration] });
      const type = { rotation: 'VEC4', weights: 'SCALAR' }[path] ?? 'VEC3';
      const sampler = animation.samplers.push({
        input,
        output: this.floats(times.flatMap(valueAt), type),
        interpolation,
      });
      animation.channels.push({ sampler: sampler - 1, target: { node, path } });
    }
    this.json.animations = [...(this.json.animations ?? []), animation];
    return animation;
  }
}

export const turn = (x, y, z) => quat.fromEuler([], x, y, z);

/** A tail of many joints under an armature in centimetres. It sways, and is not bound in its rest pose. */
export function tail(count = 12) {
  const maker = new RoundingScene();
  const shape = ballPart(0, RINGS, 1, [0, 0, 0]);
  const heights = shape.positions.filter((_, at) => at % 3 === 1).map((y) => ((y + 1) / 2) * (count - 1));
  shape.positions = shape.positions.map((value, at) =>
    at % 3 === 1 ? 10 * heights[(at - 1) / 3] : 7 * value,
  );
  const lower = (height) => Math.min(Math.floor(height), count - 2);
  const attributes = {
    JOINTS_0: maker.accessor(
      Uint16Array.from(heights.flatMap((y) => [lower(y), lower(y) + 1, 0, 0])),
      'VEC4',
    ),
    WEIGHTS_0: maker.floats(
      heights.flatMap((y) => [1 - (y - lower(y)), y - lower(y), 0, 0]),
      'VEC4',
    ),
  };
  maker.node({ mesh: maker.shape(shape, { attributes }), skin: 0 });
  const joints = [];
  let parent = maker.node({ scale: [0.01, 0.01, 0.01] });
  for (let joint = 0; joint < count; joint++) {
    parent = maker.child(parent, { translation: [0, joint > 0 ? 10 : 0, 0], rotation: turn(0, 0, 3) });
    joints.push(parent);
  }
  const inverses = joints.flatMap((_, joint) => [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, -10 * joint, 0, 1]);
  maker.json.skins = [{ joints, inverseBindMatrices: maker.floats(inverses, 'MAT4') }];
  const sway = (joint) => (time) => turn(9 * Math.sin(2 * time + joint), 0, 14 * Math.sin(3 * time));
  maker.clip(...joints.map((node, joint) => [node, 'rotation', sway(joint), { keys: 241 }]));
  return maker;
}

/** A mesh in each kind of place where a transform can go wrong. */
export function everyPlace() {
  const maker = new RoundingScene();
  const placed = { translation: [1.3, 0.2, -0.4], rotation: turn(20, 30, 40), scale: [1.5, 0.7, 1] };
  const shared = maker.shape(ballPart(0, RINGS, 0.4, [9, 9, 9]));
  maker.node({ mesh: shared, ...placed, name: 'leaf' });
  maker.node({ mesh: shared, matrix: [0, 0.9, 0, 0, 0.9, 0, 0, 0, 0, 0, 0.9, 0, -7, -6, -8, 1] });
  maker.child(maker.node({ mesh: maker.shape(), ...placed, name: 'parent' }), {
    mesh: maker.shape(),
    translation: [0, 2, 0],
  });
  const mover = maker.node({
    mesh: maker.shape(undefined, { targets: [maker.bulge(0.3), maker.bulge(-0.2)] }),
    weights: [0.4, 0],
  });
  const attributes = {
    TRANSLATION: maker.floats([0, 0, 0, 2.1, 0, 0, 0, 3.3, 1], 'VEC3'),
    ROTATION: maker.floats([turn(0, 0, 0), turn(50, 0, 0), turn(0, 70, 10)].flat(), 'VEC4'),
  };
  maker.node({ mesh: shared, ...placed, extensions: { EXT_mesh_gpu_instancing: { attributes } } });
  maker.json.extensionsUsed = ['EXT_mesh_gpu_instancing'];
  maker.clip(
    [mover, 'translation', (time) => [Math.sin(2 * time), 0.3, time]],
    [mover, 'scale', (time) => [1 + time ** 2, 1, 1 + time]],
    [mover, 'weights', (time) => [Math.sin(time) ** 2, time / 2]],
  );
  return maker;
}

/** The GLB that the steps make of the bytes of one, in turn. */
export async function after(asset, ...calls) {
  let result = await asset;
  for (const call of calls) result = await call(result);
  return saveToBytes(result);
}

/** As three.js draws them, in shares of the source's size. */
export const errorsBetween = async (source, result, poses = 40) =>
  errorsOf(await DrawnModel.of(source), await DrawnModel.of(result), poses);
