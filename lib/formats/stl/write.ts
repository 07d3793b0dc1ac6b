import type { Asset } from '../../asset/asset.js';
import { describeCoarseness } from '../../asset/far-off.js';
import { MeshlodeError } from '../../errors.js';
import { Syntax } from '../../native/encode.js';
import { hasTriangles } from '../../native/marshal-geometry.js';
import type { FormatOutput } from '../format-output.js';
import { RecordWriter } from '../shared/record-writer.js';
import { FlatScene } from '../shared/write.js';
import { COUNT_OFFSET, HEADER_BYTES } from './layout.js';

/** One solid, as many programs read no more than the first. */
export async function writeStl(asset: Asset, output: FormatOutput): Promise<void> {
  const { main } = output.files;
  const { ascii } = output.options;
  const scene = await FlatScene.of(asset, output, 'STL');
  if (asset.gltf.materials?.length) scene.drop('materials');
  if (!ascii && scene.farOffShare === 1) output.warn('PRECISION_LOST', describeCoarseness('binary STL'));
  if (ascii) await main.write('solid meshlode\n');
  else main.deferHead(HEADER_BYTES);

  const syntax = ascii ? Syntax.ASCII_STL : Syntax.BINARY_STL;
  const facets = new RecordWriter({ syntax }, (pieces) => main.write(pieces), output.signal);
  await scene.write({
    attributes: ['POSITION'],
    writers: [facets],
    shapeOf(primitive) {
      if (hasTriangles(primitive)) return scene.shapeOf(primitive, { positions: 'POSITION' });
      scene.drop('points and lines');
      return undefined;
    },
    write: ({ shape, matrix }) => facets.add({ shape, matrix, of: 'elements' }),
  });
  await (ascii ? main.write('endsolid meshlode\n') : main.writeHead(binaryHeader(facets.count)));
}

function binaryHeader(facets: number): Uint8Array {
  if (facets >= 2 ** 32)
    throw new MeshlodeError('OUTPUT_TOO_LARGE', `binary STL cannot count ${facets} triangles`);
  const header = Buffer.alloc(HEADER_BYTES, ' ');
  header.write('Binary STL written by meshlode');
  header.writeUInt32LE(facets, COUNT_OFFSET);
  return header;
}
