import type { Asset } from '../../asset/asset.js';
import type { Primitive } from '../../asset/primitive.js';
import { type Shape, Syntax } from '../../native/encode.js';
import { hasTriangles } from '../../native/marshal-geometry.js';
import type { FormatOutput } from '../format-output.js';
import { RecordWriter } from '../shared/record-writer.js';
import { nameOnLine } from '../shared/text.js';
import { FlatScene, type ShapeInstance } from '../shared/write.js';
import { MaterialLibrary } from './write-mtl.js';

export async function writeObj(asset: Asset, output: FormatOutput): Promise<void> {
  const { main } = output.files;
  const scene = await FlatScene.of(asset, output, 'OBJ');
  const library = await MaterialLibrary.start(scene, output);
  await main.write(`# written by meshlode\n${library.file ? `mtllib ${library.file.name}\n` : ''}`);

  const records = new RecordWriter({ syntax: Syntax.OBJ }, (pieces) => main.write(pieces), output.signal);
  let before = { positions: 0, uvs: 0, normals: 0 };
  let objects = 0;
  // A material stays in force until the next, so once there has been one, having none needs a name too.
  let usedMaterial = false;

  const write = async ({ shape, matrix, name, material }: ShapeInstance): Promise<void> => {
    const object = name === undefined ? '' : `o ${nameOnLine(name) || `mesh_${objects}`}\n`;
    if (name !== undefined) objects++;
    usedMaterial ||= material !== undefined;
    const heading = usedMaterial ? `usemtl ${await library.add(material)}\n` : '';
    await records.add({ shape, matrix, of: 'vertices', heading: object });
    await records.add({ shape, matrix, of: 'elements', heading, before });
    const { positions, uvs, normals } = shape.attributes;
    before = {
      positions: before.positions + positions.count,
      uvs: before.uvs + (uvs?.count ?? 0),
      normals: before.normals + (normals?.count ?? 0),
    };
  };
  await scene.write({
    writers: [records],
    shapeOf: (primitive) => shapeOf(scene, library, primitive),
    write,
  });
}

/** OBJ has one set of UVs: that of the material's main texture, with its transform baked. */
function shapeOf(scene: FlatScene, library: MaterialLibrary, primitive: Primitive): Shape | undefined {
  const texture = library.mainTextureOf(primitive.material);
  const surface = hasTriangles(primitive) && { normals: 'NORMAL', uvs: `TEXCOORD_${texture?.texCoord ?? 0}` };
  const shape = scene.shapeOf(primitive, { positions: 'POSITION', colors: 'COLOR_0', ...surface });
  if (!surface && primitive.attributes.NORMAL) scene.drop('the normals of points and lines');
  const showsAlpha = primitive.attributes.COLOR_0?.type === 'VEC4' && library.showsAlpha(primitive.material);
  return shape && { ...shape, uvMatrix: texture?.transform.matrix, showsAlpha };
}
