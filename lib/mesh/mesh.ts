import type { Asset } from '../asset/asset.js';
import { AssetImage } from '../asset/images.js';
import { type Material, resolveMaterial } from '../asset/materials.js';
import { type CallOptions, checkCallOptions } from '../context.js';
import { checkArgument, type Warning } from '../errors.js';
import { type CleanReport, cleanGeometry, type Removals } from '../native/clean.js';
import { AccessorData, type Geometry, Mode } from '../native/geometry.js';
import { type Bounds, isWatertight, measure, signedVolume, type Vector3 } from '../native/measure.js';
import { IDENTITY } from '../native/merge.js';
import { checkCreaseAngle, computeNormals } from '../native/normals.js';
import { triangleIndices, unweldGeometry } from '../native/reshape.js';
import { checkMatrix, transformGeometry } from '../native/transform.js';
import { checkWeldOptions, type WeldOptions, weldGeometry } from '../native/weld.js';
import { assetOf, type MeshContent, mergeContents, NO_MATERIAL } from './content.js';
import { contentOfArrays, type MeshArrays } from './from-arrays.js';
import { interleaveVertices, type VertexBuffer, type VertexLayout } from './vertex-layout.js';

/** What every operation of a Mesh takes. */
export type MeshOptions = Pick<CallOptions, 'signal'>;

/** One vertex of a Mesh, with the attributes that the mesh has. */
export interface MeshVertex {
  position: Vector3;
  normal?: Vector3;
  uv?: [number, number];
  color?: [number, number, number, number];
}

/** One triangle of a Mesh. */
export interface MeshFace {
  /** Counter-clockwise. */
  vertices: [number, number, number];
  material: Material | undefined;
}

type Figures = Pick<Mesh, 'bounds' | 'area' | 'volume' | 'removed'>;

/**
 * Triangles in one set of arrays, with a material for each face. `load` and `Mesh.from` make one.
 * It never changes: operations return a new Mesh, which shares the arrays that stayed the same, so do not write
 * to them. It holds no file and needs no closing.
 *
 * @example
 * const mesh = await load('part.stl');
 * const smooth = await mesh.smoothNormals({ creaseAngle: 30 });
 */
export class Mesh {
  /** x, y and z of each vertex. */
  readonly positions: Float32Array;
  /** Three vertices for each face, counter-clockwise. */
  readonly indices: Uint32Array;
  /** x, y and z for each vertex. */
  readonly normals: Float32Array | undefined;
  /** u and v for each vertex, from the top left of the image. */
  readonly uvs: Float32Array | undefined;
  /** Linear RGBA for each vertex. */
  readonly colors: Float32Array | undefined;
  /** For each face, an index into `materials`, or -1 for none. */
  readonly faceMaterials: Int32Array;
  readonly vertexCount: number;
  readonly faceCount: number;
  /** Around the vertices that faces use; null when the mesh is empty. */
  readonly bounds: Bounds | null;
  /** Of all faces together. */
  readonly area: number;
  /** What the mesh encloses if it is watertight: negative if it is inside out. */
  readonly volume: number;
  /** What went, if this mesh is the result of cleaning or of a removal. */
  readonly removed: CleanReport | undefined;
  /** From reading the file. */
  readonly warnings: readonly Warning[];
  readonly #content: MeshContent;
  readonly #resolved = new Map<number, Material>();
  #materials: readonly Material[] | undefined;

  private constructor(content: MeshContent, { bounds, area, volume, removed }: Figures) {
    const { attributes, indices } = content.geometry;
    const floats = (name: string): Float32Array | undefined => attributes[name]?.array as Float32Array;
    this.#content = content;
    this.positions = attributes.POSITION.array as Float32Array;
    this.indices = indices?.array as Uint32Array;
    this.normals = floats('NORMAL');
    this.uvs = floats('TEXCOORD_0');
    this.colors = floats('COLOR_0');
    this.faceMaterials = content.faceMaterials;
    this.vertexCount = attributes.POSITION.count;
    this.faceCount = content.faceMaterials.length;
    this.bounds = bounds;
    this.area = area;
    this.volume = volume;
    this.removed = removed;
    this.warnings = content.warnings;
    for (const part of [this, bounds, bounds?.min, bounds?.max, removed, content.warnings])
      Object.freeze(part);
  }

  /** @internal */
  static async create(content: MeshContent, signal?: AbortSignal, removed?: CleanReport): Promise<Mesh> {
    let { indices } = content.geometry;
    if (!(indices?.array instanceof Uint32Array)) {
      indices = new AccessorData(await triangleIndices(content.geometry, signal), 'SCALAR');
    }
    const { POSITION = new AccessorData(new Float32Array(0), 'VEC3') } = content.geometry.attributes;
    const geometry: Geometry = {
      ...content.geometry,
      attributes: { POSITION, ...content.geometry.attributes },
      indices,
    };
    const [{ bounds, area }, volume] = await Promise.all([
      measure([{ mode: Mode.TRIANGLES, positions: POSITION, indices, matrices: IDENTITY }], signal),
      signedVolume(geometry, signal),
    ]);
    return new Mesh({ ...content, geometry }, { bounds, area, volume, removed });
  }

  /**
   * Copies your arrays into a Mesh.
   *
   * @example
   * const triangle = await Mesh.from({ positions: [0, 0, 0, 1, 0, 0, 0, 1, 0] });
   */
  static async from(arrays: MeshArrays, options: MeshOptions = {}): Promise<Mesh> {
    return Mesh.create(await contentOfArrays(arrays, signalOf(options)), options.signal);
  }

  /**
   * Joins meshes, in order, with their materials. Where one lacks what another has, it gets flat normals, zero
   * UVs or white.
   *
   * @example
   * const both = await Mesh.merge([table, chair]);
   */
  static async merge(meshes: readonly Mesh[], options: MeshOptions = {}): Promise<Mesh> {
    const valid = Array.isArray(meshes) && meshes.every((mesh) => mesh instanceof Mesh);
    checkArgument(valid, 'meshes', 'an array of Mesh objects', meshes);
    const contents = meshes.map((mesh) => mesh.#content);
    return Mesh.create(await mergeContents(contents, signalOf(options)), options.signal);
  }

  /** The middle of `bounds`. */
  get center(): Vector3 | null {
    return this.#alongAxes((min, max) => (min + max) / 2);
  }

  /** The extent of `bounds` along each axis. */
  get size(): Vector3 | null {
    return this.#alongAxes((min, max) => max - min);
  }

  /** What `faceMaterials` refers to. `image` gives the images of their textures. */
  get materials(): readonly Material[] {
    const { palette } = this.#content;
    this.#materials ??= Object.freeze(
      (palette.gltf.materials ?? []).map((_, index) => this.#material(index)),
    );
    return this.#materials;
  }

  /** The image that a texture of `materials` names by its `image`. */
  image(index: number): AssetImage {
    return new AssetImage(this.#content.palette, index);
  }

  /** The UVs that a texture names by its `texCoord`, from 0 (which is `uvs`) to 3. */
  uvSet(texCoord: number): Float32Array | undefined {
    return this.#geometry.attributes[`TEXCOORD_${texCoord}`]?.array as Float32Array | undefined;
  }

  /** A copy of one vertex. For many, read the arrays. */
  vertex(index: number): MeshVertex {
    const { POSITION, NORMAL, TEXCOORD_0, COLOR_0 } = this.#geometry.attributes;
    return {
      position: POSITION.get(index),
      ...(NORMAL && { normal: NORMAL.get(index) }),
      ...(TEXCOORD_0 && { uv: TEXCOORD_0.get(index) }),
      ...(COLOR_0 && { color: COLOR_0.get(index) }),
    } as MeshVertex;
  }

  /** The vertices and the material of one face. For many, read the arrays. */
  face(index: number): MeshFace {
    const vertices = new AccessorData(this.indices, 'VEC3').get(index) as MeshFace['vertices'];
    const material = this.faceMaterials[index];
    return { vertices, material: material === NO_MATERIAL ? undefined : this.#material(material) };
  }

  /** Whether every edge joins exactly two faces, wound alike. Vertices at one position count as one. */
  async isWatertight(options: MeshOptions = {}): Promise<boolean> {
    return isWatertight(this.#geometry, signalOf(options));
  }

  /**
   * Applies an affine matrix of 16 numbers, column by column. Mirroring keeps the faces right side out.
   *
   * @example
   * const moved = await mesh.transform([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 10, 0, 0, 1]);
   */
  async transform(matrix: ArrayLike<number>, options: MeshOptions = {}): Promise<Mesh> {
    checkMatrix(matrix);
    return this.#with(await transformGeometry(this.#geometry, matrix, signalOf(options)), options);
  }

  /**
   * Merges equal vertices, or with tolerances close ones. Every face stays, even one that collapses.
   *
   * @example
   * const welded = await mesh.weld({ tolerance: 0.001, attributeTolerances: { NORMAL: 0.01 } });
   */
  async weld(options: WeldOptions & MeshOptions = {}): Promise<Mesh> {
    checkWeldOptions(options);
    return this.#with(await weldGeometry(this.#geometry, options, signalOf(options)), options);
  }

  /** Gives each corner of each face a vertex of its own. */
  async unweld(options: MeshOptions = {}): Promise<Mesh> {
    return this.#with(await unweldGeometry(this.#geometry, signalOf(options)), options);
  }

  /** Replaces the normals with those of the faces. A vertex that needs several is copied. */
  async flatNormals(options: MeshOptions = {}): Promise<Mesh> {
    return this.#with(await computeNormals(this.#geometry, { shading: 'flat' }, signalOf(options)), options);
  }

  /**
   * Replaces the normals with blends of the faces that meet at each position. Edges that bend by more than
   * `creaseAngle` degrees stay sharp; the default is 180, for none.
   */
  async smoothNormals(options: { creaseAngle?: number } & MeshOptions = {}): Promise<Mesh> {
    const signal = signalOf(options);
    const { creaseAngle } = options;
    checkCreaseAngle(creaseAngle);
    return this.#with(
      await computeNormals(this.#geometry, { shading: 'smooth', creaseAngle }, signal),
      options,
    );
  }

  /** Removes faces whose area is zero or not a number. */
  removeDegenerateFaces(options: MeshOptions = {}): Promise<Mesh> {
    return this.#remove({ degenerateFaces: true }, options);
  }

  /** Removes both faces of each pair that has the same vertices and material, and opposite winding. */
  removeInternalFaces(options: MeshOptions = {}): Promise<Mesh> {
    return this.#remove({ internalFaces: true }, options);
  }

  /** Removes faces that have the vertices, winding and material of an earlier one. */
  removeDuplicateFaces(options: MeshOptions = {}): Promise<Mesh> {
    return this.#remove({ duplicateFaces: true }, options);
  }

  /** Removes vertices that no face uses. */
  removeUnreferencedVertices(options: MeshOptions = {}): Promise<Mesh> {
    return this.#remove({ unreferencedVertices: true }, options);
  }

  /**
   * Removes degenerate, internal and duplicate faces, and then unreferenced vertices. Faces are compared by
   * their vertex numbers, so weld first.
   *
   * @example
   * const { removed } = await mesh.clean();
   */
  clean(options: MeshOptions = {}): Promise<Mesh> {
    return this.#remove(undefined, options);
  }

  /**
   * The vertices as one buffer for the GPU. Components that an attribute lacks are 0, or 1 for a fourth.
   *
   * @example
   * const { bytes, stride, offsets } = await mesh.interleave({ position: 'float32x3', normal: 'snorm8x4' });
   */
  async interleave(layout: VertexLayout, options: MeshOptions = {}): Promise<VertexBuffer> {
    return interleaveVertices(this.#geometry.attributes, layout, signalOf(options));
  }

  /** A scene of one mesh with a primitive for each material, for steps. `save` takes the Mesh itself. */
  async toAsset(options: MeshOptions = {}): Promise<Asset> {
    return assetOf(this.#content, signalOf(options));
  }

  get #geometry(): Geometry {
    return this.#content.geometry;
  }

  #material(index: number): Material {
    const material = this.#resolved.get(index) ?? resolveMaterial(this.#content.palette, index);
    this.#resolved.set(index, material);
    return material;
  }

  #alongAxes(combine: (min: number, max: number) => number): Vector3 | null {
    const { bounds } = this;
    return bounds && (bounds.min.map((min, axis) => combine(min, bounds.max[axis])) as Vector3);
  }

  #with(geometry: Geometry, { signal }: MeshOptions): Promise<Mesh> {
    return Mesh.create({ ...this.#content, geometry }, signal);
  }

  async #remove(remove: Removals | undefined, options: MeshOptions): Promise<Mesh> {
    const settings = { remove, faceMaterials: this.faceMaterials };
    const { removed, ...changed } = await cleanGeometry(this.#geometry, settings, signalOf(options));
    return Mesh.create({ ...this.#content, ...changed }, options.signal, removed);
  }
}

function signalOf(options: MeshOptions): AbortSignal | undefined {
  checkCallOptions(options);
  return options.signal;
}
