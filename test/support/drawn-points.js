// Where three.js draws the vertices of a GLB, at rest and in motion, and how far those of two files lie apart.
import { Logger, NodeIO } from '@gltf-transform/core';
import { ALL_EXTENSIONS } from '@gltf-transform/extensions';
import draco3d from 'draco3d';
import { AnimationMixer, Box3, LoopOnce, Matrix4, Mesh, Vector3 } from 'three';
import { MeshoptDecoder } from 'three/addons/libs/meshopt_decoder.module.js';
import { GLTFLoader } from 'three/addons/loaders/GLTFLoader.js';

const DRACO = 'KHR_draco_mesh_compression';

/** three.js's DRACOLoader needs a browser's workers, so the same decoder runs beforehand. */
async function withoutDraco(glb) {
  if (!Buffer.from(glb.buffer, glb.byteOffset, glb.length).includes(DRACO)) return glb;
  const io = new NodeIO()
    .setLogger(new Logger(Logger.Verbosity.SILENT))
    .registerExtensions(ALL_EXTENSIONS)
    .registerDependencies({ 'draco3d.decoder': await draco3d.createDecoderModule() });
  const document = await io.readBinary(glb);
  document.disposeExtension(DRACO);
  return io.writeBinary(document);
}

export class DrawnModel {
  static async of(glb) {
    const loader = new GLTFLoader().setMeshoptDecoder(MeshoptDecoder).register((parser) => {
      parser.loadTextureImage = async () => null;
      return { name: 'no images' };
    });
    return new DrawnModel(await loader.parseAsync(new Uint8Array(await withoutDraco(glb)).buffer, ''));
  }

  constructor({ scene, animations }) {
    this.scene = scene;
    this.clips = animations;
    this.drawn = [];
    scene.traverse((object) => {
      if (object.geometry === undefined) return;
      const { index, attributes } = object.geometry;
      this.drawn.push({
        object,
        vertices: [...(index ? new Set(index.array) : Array(attributes.position.count).keys())],
      });
    });
  }

  /** x, y and z of each drawn vertex; without a clip, at rest. */
  points(clip = undefined, time = 0) {
    const mixer = new AnimationMixer(this.scene);
    if (clip !== undefined) {
      Object.assign(mixer.clipAction(this.clips[clip]).setLoop(LoopOnce, 1).play(), {
        clampWhenFinished: true,
      });
      mixer.update(time);
    }
    this.scene.updateMatrixWorld(true);
    const [points, point, matrix] = [[], new Vector3(), new Matrix4()];
    for (const { object, vertices } of this.drawn) {
      const read = object.getVertexPosition ?? Mesh.prototype.getVertexPosition;
      for (let instance = 0; instance < (object.isInstancedMesh ? object.count : 1); instance++) {
        if (object.isInstancedMesh) object.getMatrixAt(instance, matrix);
        else matrix.identity();
        matrix.premultiply(object.matrixWorld);
        for (const vertex of vertices) {
          read.call(object, vertex, point).applyMatrix4(matrix);
          points.push(point.x, point.y, point.z);
        }
      }
    }
    mixer.stopAllAction();
    return Float64Array.from(points);
  }

  /** The diagonal of the bounds at rest. */
  get size() {
    return new Box3().setFromArray(this.points()).getSize(new Vector3()).length();
  }
}

/** The furthest that one of the points lies from all of the others. Infinity if that is beyond the reach. */
export function furthestFrom(points, others, reach) {
  const mask = 2 ** Math.ceil(Math.log2(others.length + 1)) - 1;
  const slotOf = (x, y, z) =>
    (Math.imul(x, 73856093) ^ Math.imul(y, 19349663) ^ Math.imul(z, 83492791)) & mask;
  const cellOf = (value) => Math.floor(value / (2 * reach));
  const [firsts, nexts] = [new Int32Array(mask + 1).fill(-1), new Int32Array(others.length)];
  for (let at = 0; at < others.length; at += 3) {
    const slot = slotOf(cellOf(others[at]), cellOf(others[at + 1]), cellOf(others[at + 2]));
    [nexts[at], firsts[slot]] = [firsts[slot], at];
  }
  let furthest = 0;
  for (let at = 0; at < points.length; at += 3) {
    const [x, y, z] = [points[at], points[at + 1], points[at + 2]];
    let nearest = Infinity;
    for (let corner = 0; corner < 8 && nearest > furthest; corner++) {
      const cell = (value, bit) => cellOf(value - reach) + ((corner >> bit) & 1);
      for (let other = firsts[slotOf(cell(x, 0), cell(y, 1), cell(z, 2))]; other >= 0; other = nexts[other])
        nearest = Math.min(
          nearest,
          (others[other] - x) ** 2 + (others[other + 1] - y) ** 2 + (others[other + 2] - z) ** 2,
        );
    }
    furthest = Math.max(furthest, nearest);
  }
  return Math.sqrt(furthest) <= reach ? Math.sqrt(furthest) : Infinity;
}

/**
 * How far the vertices of `result` lie from those of `source` at most, as shares of its size: at rest, and over about
 * so many poses from all clips. Tools reorder and merge vertices, so each is compared with the nearest.
 */
export function errorsOf(source, result, poses = 16) {
  const { size, clips } = source;
  const rest = furthestFrom(result.points(), source.points(), 1e-3 * size) / size;
  let motion = 0;
  for (let pose = 0; pose < poses && clips.length > 0; pose++) {
    const clip = Math.floor((pose * clips.length) / poses);
    const time = clips[clip].duration * (1 - ((pose * 0.754877) % 1));
    const twin =
      result.clips.length === clips.length
        ? clip
        : result.clips.findIndex(({ name }) => name === clips[clip].name);
    const points = result.points(twin < 0 ? undefined : twin, time);
    motion = Math.max(motion, furthestFrom(points, source.points(clip, time), 5e-3 * size) / size);
  }
  return { rest, motion };
}
