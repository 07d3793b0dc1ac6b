import type { Asset } from '../../asset/asset.js';
import { primitiveAt } from '../../asset/parts.js';
import type { Primitive } from '../../asset/primitive.js';
import { MeshlodeError } from '../../errors.js';
import { Spool } from '../../io/spool.js';
import { type Shape, Syntax } from '../../native/encode.js';
import { Mode } from '../../native/geometry.js';
import { hasTriangles } from '../../native/marshal-geometry.js';
import type { FormatOutput } from '../format-output.js';
import { RecordWriter } from '../shared/record-writer.js';
import { FlatScene } from '../shared/write.js';
import { chooseLayout, type VertexLayout } from './layout.js';
import { storedShapesOf } from './splats.js';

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
  const { ascii = false } = output.options;
  const layout = await chooseLayout(scene, signal);
  const { declarations } = layout;
  const encoding = { syntax: ascii ? Syntax.ASCII_PLY : Syntax.BINARY_PLY, ...layout };
  const most = Number.MAX_SAFE_INTEGER;
  const longest = headerOf(ascii, declarations, most, most, most);
  files.main.deferHead(Buffer.byteLength(longest));

  const spools = [new Spool(undefined), new Spool(undefined)];
  try {
    const vertices = new RecordWriter(encoding, (pieces) => files.main.write(pieces), signal);
    const [faces, edges] = spools.map(
      (spool) => new RecordWriter(encoding, (pieces) => appendAll(spool, pieces), signal),
    );
    await writeRecords(scene, layout, vertices, faces, edges);
    await files.main.write(spools.map((source) => ({ source, offset: 0, length: source.length })));
    const header = headerOf(ascii, declarations, vertices.count, faces.count, edges.count);
    // Padding the comment spares moving the rest of the file.
    await files.main.writeHead(
      Buffer.from(header.replace('meshlode', 'meshlode'.padEnd(8 + longest.length - header.length))),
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
  layout: VertexLayout,
  vertices: RecordWriter,
  faces: RecordWriter,
  edges: RecordWriter,
): Promise<void> {
  let hasPoints = false;
  await scene.write({
    attributes: [...Object.values(ATTRIBUTES), ...layout.others],
    writers: [vertices, faces, edges],
    shapeOf: (primitive) => shapeOf(scene, layout, primitive),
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
  if (hasPoints && faces.count > 0) scene.drop('points beside faces');
}

function shapeOf(
  scene: FlatScene,
  { harmonics, others }: VertexLayout,
  primitive: Primitive,
): Shape | undefined {
  if (harmonics === 0) return scene.shapeOf(primitive, ATTRIBUTES, others);
  // The colours only repeat the first harmonic, so they are not missed.
  const shape = scene.shapeOf(primitive, { positions: 'POSITION', colors: 'COLOR_0' }, others);
  const { parts, gltf } = scene.asset;
  return shape && { ...shape, storedSplats: storedShapesOf(parts, primitiveAt(gltf, primitive)) };
}

function headerOf(
  ascii: boolean,
  declarations: string[],
  vertices: number,
  faces: number,
  edges: number,
): string {
  return [
    'ply',
    `format ${ascii ? 'ascii' : 'binary_little_endian'} 1.0`,
    'comment written by meshlode',
    `element vertex ${vertices}`,
    ...declarations.map((declaration) => `property ${declaration}`),
    ...(faces > 0 ? [`element face ${faces}`, 'property list uchar int vertex_indices'] : []),
    ...(edges > 0 ? [`element edge ${edges}`, 'property int vertex1', 'property int vertex2'] : []),
    'end_header\n',
  ].join('\n');
}
