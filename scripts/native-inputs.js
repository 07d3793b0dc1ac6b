// Writes the inputs of the native tests into a folder: one subfolder of seeds for each fuzz target, and
// `capi`, with streams and what the reference decoders make of them.
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import { MeshoptEncoder } from 'meshoptimizer/encoder';
import { createDracoDecoder } from '../benchmarks/peers/draco3d.js';
import { heightField } from '../benchmarks/scenes/height-field.js';
import { encodeStream } from '../test/support/draco-streams.js';

const [folder] = process.argv.slice(2);

function write(subfolder, name, array) {
  mkdirSync(join(folder, subfolder), { recursive: true });
  writeFileSync(join(folder, subfolder, name), array);
}

const generators = new URL('../native/fuzz/seeds/', import.meta.url);
for (const file of readdirSync(generators)) {
  const { default: seeds } = await import(new URL(file, generators));
  for (const [index, seed] of (await seeds()).entries()) write(parse(file).name, `seed-${index}`, seed);
}

const { count, attributes, indices } = heightField(40);
const stream = encodeStream({ position: attributes.POSITION, indices: Uint32Array.from(indices) });
const decoded = (await createDracoDecoder())(stream, { POSITION: 0 });
write('capi', 'field.drc', stream);
write('capi', 'field.drc.indices', decoded.indices);
write('capi', 'field.drc.positions', decoded.attributes.POSITION);

await MeshoptEncoder.ready;
write('capi', 'field.positions', attributes.POSITION);
write(
  'capi',
  'field.meshopt',
  MeshoptEncoder.encodeVertexBuffer(new Uint8Array(attributes.POSITION.buffer), count, 12),
);
