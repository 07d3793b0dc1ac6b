import type { Asset } from '../../asset/asset.js';
import { hasDerived } from '../../asset/derivation.js';
import { entry } from '../../asset/parts.js';
import { MeshlodeError } from '../../errors.js';
import { Spool } from '../../io/spool.js';
import { type Encoding, type PlyLayout, Syntax } from '../../native/encode.js';
import { type ElementType, Mode } from '../../native/geometry.js';
import { hasTriangles } from '../../native/marshal-geometry.js';
import { pause, shouldPause } from '../../tasks.js';
import type { FormatOutput } from '../format-output.js';
import { RecordWriter } from '../shared/record-writer.js';
import { FlatScene } from '../shared/write.js';

const ATTRIBUTES = {
  positions: 'POSITION',
  normals: 'NORMAL',
  uvs: 'TEXCOORD_0',
  colors: 'COLOR_0',
} as const;

/** Readers take indices for signed 32-bit numbers. */
const MOST_VERTICES = 2 ** 31 - 1;

/** All vertices come before the first face, so faces and edges wait in spools. The header is written last. */
export async function writePly(asset: Asset, output: FormatOutput): Promise<void> {
  const { files, signal } = output;
  const scene = await FlatScene.of(asset, output, 'PLY');
  if (asset.gltf.materials?.length) scene.drop('materials');
  const syntax = output.options.ascii ? Syntax.ASCII_PLY : Syntax.BINARY_PLY;
  const encoding = { syntax, ...(await chooseLayout(scene, signal)) };
  const headerBytes = headerOf(
    encoding,
    Number.MAX_SAFE_INTEGER,
    Number.MAX_SAFE_INTEGER,
    Number.MAX_SAFE_INTEGER,
  ).length;
  files.main.deferHead(headerBytes);

  const spools = [new Spool(undefined), new Spool(undefined)];
  try {
    const vertices = new RecordWriter(encoding, (pieces) => files.main.write(pieces), signal);
    const [faces, edges] = spools.map(
      (spool) => new RecordWriter(encoding, (pieces) => appendAll(spool, pieces), signal),
    );
    await writeRecords(scene, vertices, faces, edges);
    await files.main.write(spools.map((source) => ({ source, offset: 0, length: source.length })));
    const header = headerOf(encoding, vertices.count, faces.count, edges.count);
    // Padding the comment spares moving the rest of the file.
    await files.main.writeHead(
      Buffer.from(header.replace('meshlode', 'meshlode'.padEnd(8 + headerBytes - header.length))),
    );
  } finally {
    await Promise.all(spools.map((spool) => spool.close()));
  }
}

async function appendAll(spool: Spool, pieces: Uint8Array[]): Promise<void> {
  for (const piece of pieces) await spool.append(piece);
}

async function writeRecords(
  scene: FlatScene,
  vertices: RecordWriter,
  faces: RecordWriter,
  edges: RecordWriter,
): Promise<void> {
  let hasPoints = false;
  await scene.write({
    attributes: Object.values(ATTRIBUTES),
    writers: [vertices, faces, edges],
    shapeOf: (primitive) => scene.shapeOf(primitive, ATTRIBUTES),
    async write({ shape, matrix }) {
      const before = { positions: vertices.count, uvs: 0, normals: 0 };
      if (vertices.count + shape.attributes.positions.count > MOST_VERTICES) {
        throw new MeshlodeError('OUTPUT_TOO_LARGE', `PLY cannot index more than ${MOST_VERTICES} vertices`);
      }
      await vertices.add({ shape, matrix, of: 'vertices' });
      if (shape.mode === Mode.POINTS) hasPoints = true;
      else await (hasTriangles(shape) ? faces : edges).add({ shape, matrix, of: 'elements', before });
    },
  });
  if (hasPoints && faces.count + edges.count > 0) scene.drop('points beside faces or lines');
}

/** The element types of each primitive's attributes. What steps make of them shows only once they have run. */
async function* attributeTypes(
  { asset, meshes }: FlatScene,
  signal: AbortSignal,
): AsyncGenerator<(name: string) => ElementType | undefined> {
  if (hasDerived(asset.gltf)) {
    for await (const primitive of asset.primitives({ meshes, signal })) {
      yield (name) => primitive.attributes[name]?.type;
      primitive.release();
    }
    return;
  }
  for (const mesh of meshes) {
    for (const { attributes } of entry(asset.gltf.meshes, mesh).primitives) {
      if (shouldPause(1)) await pause(signal);
      yield (name) => asset.gltf.accessors?.[attributes[name]]?.type;
    }
  }
}

/** A vertex without a colour can be white, and one without UVs at 0, 0; but no normal is harmless. */
async function chooseLayout(scene: FlatScene, signal: AbortSignal): Promise<PlyLayout> {
  const layout: PlyLayout = { normals: false, uvs: false, colorComponents: 0 };
  let lacksNormals = false;
  for await (const typeOf of attributeTypes(scene, signal)) {
    if (typeOf('POSITION') === undefined) continue;
    if (typeOf('NORMAL') === undefined) lacksNormals = true;
    else layout.normals = true;
    layout.uvs ||= typeOf('TEXCOORD_0') !== undefined;
    if (typeOf('COLOR_0') === 'VEC4') layout.colorComponents = 4;
    else if (typeOf('COLOR_0') !== undefined) layout.colorComponents ||= 3;
  }
  if (layout.normals && lacksNormals) scene.drop('normals that only some primitives have');
  return { ...layout, normals: layout.normals && !lacksNormals };
}

function headerOf(encoding: Encoding & PlyLayout, vertices: number, faces: number, edges: number): string {
  const floats = [
    'x',
    'y',
    'z',
    ...(encoding.normals ? ['nx', 'ny', 'nz'] : []),
    ...(encoding.uvs ? ['s', 't'] : []),
  ];
  const channels = ['red', 'green', 'blue', 'alpha'].slice(0, encoding.colorComponents);
  return [
    'ply',
    `format ${encoding.syntax === Syntax.ASCII_PLY ? 'ascii' : 'binary_little_endian'} 1.0`,
    'comment written by meshlode',
    `element vertex ${vertices}`,
    ...floats.map((name) => `property float ${name}`),
    ...channels.map((name) => `property uchar ${name}`),
    ...(faces > 0 ? [`element face ${faces}`, 'property list uchar int vertex_indices'] : []),
    ...(edges > 0 ? [`element edge ${edges}`, 'property int vertex1', 'property int vertex2'] : []),
    'end_header\n',
  ].join('\n');
}
