// What `optimize` makes of real models, beside gltfpack and glTF-Transform. See docs/performance.md.
//
//   MESHLODE_MODELS=folder node benchmarks/sizes.js [model name]... [--poses 8] [--save results.json]
//
// It takes three models from MESHLODE_CORPUS, and each GLB in MESHLODE_MODELS. Images are not counted.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { gzipSync } from 'node:zlib';
import { DrawnModel, errorsOf } from '../test/support/drawn-points.js';
import { gltfpack, gltfTransform, meshlode } from './peers/optimizers.js';

const { values: flags, positionals: names } = parseArgs({
  allowPositionals: true,
  options: { poses: { type: 'string', default: '8' }, save: { type: 'string' } },
});

/** meshlode comes first in each. */
const CONTESTS = {
  meshopt: { meshlode, gltfpack, 'glTF-Transform': gltfTransform },
  draco: { meshlode, 'glTF-Transform': gltfTransform },
};
const MOST_RATIOS = { bytes: 1, gzipped: 1, draws: 1.1 };
const MOST_ERRORS = { rest: 5e-5, motion: 1e-3 };

function findModels() {
  const { MESHLODE_CORPUS: corpus, MESHLODE_MODELS: folder } = process.env;
  const paths = [
    ...(corpus ? ['BrainStem', 'CesiumMan', '2CylinderEngine'] : []).map((name) =>
      join(corpus, 'khronos-samples/2.0', name, 'glTF-Binary', `${name}.glb`),
    ),
    ...(folder ? readdirSync(folder) : [])
      .filter((file) => file.endsWith('.glb'))
      .map((file) => join(folder, file)),
  ];
  const byName = new Map(paths.map((path) => [basename(path, '.glb'), path]));
  return [...byName].filter(([name]) => names.length === 0 || names.includes(name));
}

function sizesOf(bytes) {
  const glb = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const json = glb.readUInt32LE(12);
  const { images = [], bufferViews } = JSON.parse(glb.toString('utf8', 20, 20 + json));
  const views = images.flatMap(({ bufferView }) => bufferViews[bufferView] ?? []);
  const pieces = [];
  let next = 0;
  for (const { byteOffset = 0, byteLength } of views.sort(
    (a, b) => (a.byteOffset ?? 0) - (b.byteOffset ?? 0),
  )) {
    pieces.push(glb.subarray(next, 28 + json + byteOffset));
    next = 28 + json + byteOffset + byteLength;
  }
  const rest = Buffer.concat([...pieces, glb.subarray(next)]);
  return { bytes: rest.length, gzipped: gzipSync(rest).length, json };
}

const line = (first, ...cells) =>
  console.log(`  ${first.padEnd(26)}${cells.map((cell) => String(cell).padStart(10)).join('')}`);

const verdict = (what, value, most) =>
  console.log(`  ${value <= most ? 'met   ' : 'MISSED'} ${what}: ${value.toPrecision(3)} (target ${most})`);

const models = findModels();
if (models.length === 0) throw new Error('no model was found: set MESHLODE_CORPUS or MESHLODE_MODELS');
const scratch = mkdtempSync(join(tmpdir(), 'meshlode-sizes-'));
const rows = [];
for (const [model, path] of models) {
  console.log(`\n${model}`);
  line('', 'bytes', 'gzipped', 'JSON', 'draws', 'at rest', 'in motion');
  const source = await DrawnModel.of(readFileSync(path));
  for (const [compress, tools] of Object.entries(CONTESTS)) {
    for (const [tool, optimize] of Object.entries(tools)) {
      const glb = await optimize(path, { compress, scratch });
      const result = await DrawnModel.of(glb);
      const { rest, motion } = errorsOf(source, result, Number(flags.poses));
      const row = { model, compress, tool, ...sizesOf(glb), draws: result.drawn.length, rest, motion };
      rows.push(row);
      line(
        `${tool}, ${compress}`,
        row.bytes,
        row.gzipped,
        row.json,
        row.draws,
        rest.toExponential(1),
        motion.toExponential(1),
      );
    }
  }
}
rmSync(scratch, { recursive: true });
if (flags.save) writeFileSync(flags.save, JSON.stringify(rows, null, 2));

for (const compress of Object.keys(CONTESTS)) {
  console.log(
    `\n${compress}: geometric means over ${models.length} models against the better peer, and the worst errors`,
  );
  const contests = models.map(([model]) =>
    rows.filter((row) => row.model === model && row.compress === compress),
  );
  for (const [what, most] of Object.entries(MOST_RATIOS)) {
    const logs = contests.map(([ours, ...peers]) =>
      Math.log(ours[what] / Math.min(...peers.map((peer) => peer[what]))),
    );
    verdict(what, Math.exp(logs.reduce((sum, log) => sum + log) / logs.length), most);
  }
  for (const [what, most] of Object.entries(MOST_ERRORS))
    verdict(`error, ${what}`, Math.max(...contests.map(([ours]) => ours[what])), most);
}
