// A scene as a flat list of shapes in world space, for the formats that have no hierarchy.
import type { Asset } from '../../asset/asset.js';
import { farOffShare } from '../../asset/far-off.js';
import { entry, primitiveAt } from '../../asset/parts.js';
import type { Primitive } from '../../asset/primitive.js';
import { MATRIX_LENGTH, type Placement, placeMeshes } from '../../asset/scene.js';
import { quote } from '../../errors.js';
import type { Gltf } from '../../gltf/types.js';
import { MiB } from '../../limits.js';
import { elementCountOf, type Shape } from '../../native/encode.js';
import { type AccessorData, byteLengthOf, componentCount, Mode } from '../../native/geometry.js';
import { unweldGeometry } from '../../native/reshape.js';
import { pause, shouldPause } from '../../tasks.js';
import type { FormatOutput } from '../format-output.js';
import type { RecordWriter } from './record-writer.js';

export interface ShapeInstance {
  shape: Shape;
  material: number | undefined;
  matrix: Float64Array;
  /** Given with the first shape of each instance of a mesh. */
  name: string | undefined;
}

export interface SceneWriter {
  /** The attributes to decode. The default is all. */
  attributes?: readonly string[];
  /** Flushed before the arrays that they were given are recycled. */
  writers: RecordWriter[];
  /** Undefined leaves the primitive out. */
  shapeOf(primitive: Primitive): Shape | undefined;
  write(instance: ShapeInstance): Promise<void>;
}

/** Primitives are held up to this size, so that small ones share a job and those of a mesh stay together. */
const HELD_BYTES = 8 * MiB;
const HELD_PRIMITIVES = 4096;

/** Attributes that go without saying: they follow from the shape, or belong to skins. */
export const IMPLIED: RegExp = /^(NORMAL|TANGENT|JOINTS_\d+|WEIGHTS_\d+)$/;

const LEAST_COMPONENTS = { positions: 3, normals: 3, uvs: 2, colors: 3 } as const;

export class FlatScene {
  readonly meshes: number[];
  readonly #placements: Map<number, Placement>;
  readonly #dropped = new Set<string>();
  #lastInstance: string | undefined;

  private constructor(
    readonly asset: Asset,
    private readonly output: FormatOutput,
    private readonly formatName: string,
    placements: Placement[],
  ) {
    this.#placements = new Map(placements.map((placement) => [placement.mesh, placement]));
    this.meshes = [...this.#placements.keys()];
  }

  /** The scene that `inspect` measures. */
  static async of(asset: Asset, output: FormatOutput, formatName: string): Promise<FlatScene> {
    const scene = new FlatScene(asset, output, formatName, await placeMeshes(asset, {}, output.signal));
    for (const feature of featuresOf(asset.gltf)) scene.drop(feature);
    const { method = 'none' } = asset.parts.encoding?.compression ?? {};
    if (method !== 'none' && method !== formatName.toLowerCase()) scene.drop(`the ${method} settings`);
    return scene;
  }

  /** Sixteen numbers for each instance of a mesh. */
  matricesOf(mesh: number): Float64Array {
    return (this.#placements.get(mesh) as Placement).matrices;
  }

  get farOffShare(): number {
    return farOffShare(this.meshes.map((mesh) => this.matricesOf(mesh)));
  }

  /** Warns once for each `what`, a plural noun. */
  drop(what: string): void {
    if (this.#dropped.has(what)) return;
    this.#dropped.add(what);
    this.output.warn('FEATURE_DROPPED', `${this.formatName} cannot hold ${what}, so they are left out`);
  }

  /** The primitive with the attributes that `names` picks and `others` lists, as far as it has them. The others are dropped. */
  shapeOf(
    primitive: Primitive,
    names: Partial<Record<keyof typeof LEAST_COMPONENTS, string>>,
    others: readonly string[] = [],
  ): Shape | undefined {
    const attributes: Record<string, AccessorData> = {};
    for (const [role, least] of Object.entries(LEAST_COMPONENTS)) {
      const name = names[role as keyof typeof names];
      const data = name === undefined ? undefined : primitive.attributes[name];
      if (data && componentCount(data.type) >= least) attributes[role] = data;
    }
    for (const name of others) if (primitive.attributes[name]) attributes[name] = primitive.attributes[name];
    const kept = Object.values(attributes);
    for (const name in primitiveAt(this.asset.gltf, primitive).attributes) {
      if (!kept.includes(primitive.attributes[name]) && !IMPLIED.test(name))
        this.drop(`the values of ${quote(name)}`);
    }
    const { mode, indices } = primitive;
    return (
      attributes.positions && {
        mode,
        indices,
        attributes: attributes as Shape['attributes'],
        targets: [],
        others,
      }
    );
  }

  async write(writer: SceneWriter): Promise<void> {
    const { signal } = this.output;
    const options = {
      as: 'float32',
      meshes: this.meshes,
      attributes: writer.attributes,
      targets: false,
      signal,
    } as const;
    const total = this.meshes.reduce(
      (sum, mesh) => sum + entry(this.asset.gltf.meshes, mesh).primitives.length,
      0,
    );
    let held: Primitive[] = [];
    let [bytes, done] = [0, 0];
    const writeHeld = async (): Promise<void> => {
      await this.#writePrimitives(held, writer);
      for (const records of writer.writers) await records.flush();
      for (const primitive of held) primitive.release();
      done += held.length;
      this.output.progress(done, total);
      [held, bytes] = [[], 0];
    };
    for await (const primitive of this.asset.primitives(options)) {
      held.push(primitive);
      bytes += byteLengthOf(primitive);
      const endsMesh =
        primitive.index + 1 === entry(this.asset.gltf.meshes, primitive.mesh).primitives.length;
      if (bytes >= HELD_BYTES || (endsMesh && held.length >= HELD_PRIMITIVES)) await writeHeld();
    }
    await writeHeld();
    for (const records of writer.writers) await records.end();
  }

  async #writePrimitives(primitives: Primitive[], writer: SceneWriter): Promise<void> {
    let shapes: [Shape, number | undefined][] = [];
    for (const [at, primitive] of primitives.entries()) {
      if (shouldPause()) await pause(this.output.signal);
      const shape = writer.shapeOf(primitive);
      if (shape && elementCountOf(shape) > 0)
        shapes.push([await this.#withoutIdleVertices(shape), primitive.material]);
      if (primitives[at + 1]?.mesh === primitive.mesh) continue;
      await this.#writeInstances(this.#placements.get(primitive.mesh) as Placement, shapes, writer);
      shapes = [];
    }
  }

  async #writeInstances(
    { mesh, nodes, matrices }: Placement,
    shapes: [Shape, number | undefined][],
    writer: SceneWriter,
  ): Promise<void> {
    const { gltf } = this.asset;
    for (let instance = 0; instance < nodes.length && shapes.length > 0; instance++) {
      const matrix = matrices.subarray(instance * MATRIX_LENGTH, (instance + 1) * MATRIX_LENGTH);
      const key = `${mesh} ${instance}`;
      let name =
        key === this.#lastInstance
          ? undefined
          : entry(gltf.meshes, mesh).name || gltf.nodes?.[nodes[instance]]?.name || '';
      this.#lastInstance = key;
      for (const [shape, material] of shapes) {
        await writer.write({ shape, material, matrix, name });
        name = undefined;
      }
    }
  }

  /** In a point cloud every vertex shows, so those that no index picks must go. */
  async #withoutIdleVertices(shape: Shape): Promise<Shape> {
    if (shape.mode !== Mode.POINTS || shape.indices === undefined) return shape;
    return { ...shape, ...((await unweldGeometry(shape, this.output.signal)) as Shape), indices: undefined };
  }
}

function featuresOf({ animations, skins, cameras, scenes = [], meshes = [], extensions }: Gltf): string[] {
  const features: [string, unknown][] = [
    ['animations', animations?.length],
    ['skins', skins?.length],
    ['morph targets', meshes.some(({ primitives }) => primitives[0]?.targets?.length)],
    ['cameras', cameras?.length],
    ['lights', extensions?.KHR_lights_punctual],
    ['material variants', extensions?.KHR_materials_variants],
    ['further scenes', scenes.length > 1],
  ];
  return features.filter(([, present]) => present).map(([name]) => name);
}
