// A folder of uploads to welded GLB: in one process, and through a queue.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { hasRedis, startRedis, untilSaid } from '../../test/support/redis.js';
import { importMeshlode } from '../peers/meshlode.js';
import { heightField, loosen } from '../scenes/height-field.js';

const FILES = 1000;
const CLI = fileURLToPath(new URL('../../dist/bundle/cli.js', import.meta.url));

/** Only kinds that glTF-Transform reads. Of the ten, three have loose triangles, which welding joins. */
const KINDS = [
  'glb',
  'loose.glb',
  'glb',
  'draco.glb',
  'loose.glb',
  'gltf',
  'glb',
  'meshopt.glb',
  'loose.glb',
  'embedded.gltf',
];

/** Four files in five are small, with 100 to 6,000 triangles; the fifth has one to four terrains of `mediumSide`. */
async function writeUploads(folder, mediumSide, count = FILES) {
  const { AssetBuilder, save, steps } = await importMeshlode();
  for (let file = 0; file < count; file++) {
    const kind = KINDS[file % KINDS.length];
    const isMedium = mediumSide > 0 && Math.floor(file / KINDS.length) % 5 === 4;
    const side = isMedium ? mediumSide + (file % 21) : 8 + (file % 21);
    const builder = new AssetBuilder();
    for (let part = 0; part <= (file % 7) % 4; part++) {
      const field = heightField(side, file + part);
      const { attributes, indices } = kind === 'loose.glb' ? loosen(field) : field;
      const material = builder.addMaterial({ name: `Part ${part}` });
      const mesh = builder.addMesh({ primitives: [{ attributes, indices, material }] });
      builder.addNode({ mesh, translation: [2 * part, 0, 0] });
    }
    const asset = await builder.build();
    const compress = steps[kind.split('.')[0]];
    const path = join(folder, `${file}.${kind}`);
    await save(compress ? await compress(asset) : asset, path, { embed: kind === 'embedded.gltf' });
  }
}

async function writeTriangles(folder) {
  const { Mesh, save } = await importMeshlode();
  const mesh = await Mesh.from({ positions: [0, 0, 0, 1, 0, 0, 0, 1, 0], indices: [0, 1, 2] });
  for (let file = 0; file < FILES; file++) await save(mesh, join(folder, `${file}.glb`));
}

const uploads = { name: 'batch-uploads', make: (folder) => writeUploads(folder, 60) };
const largerUploads = { name: 'batch-larger-uploads', make: (folder) => writeUploads(folder, 160) };
const smallUploads = { name: 'batch-small-uploads', make: (folder) => writeUploads(folder, 0, 6000) };
const triangles = { name: 'batch-triangles', make: writeTriangles };

const withMeshlode = (options) => async (folder, out) => {
  const { batch, nodes, Pipeline } = await importMeshlode();
  const pipeline = new Pipeline();
  const source = pipeline.add('source', nodes.open);
  const welded = pipeline.add('welded', nodes.weld, source);
  pipeline.add('manifest', nodes.manifest, { main: pipeline.add('model', nodes.save, welded).artifact });
  return async () => {
    const { failures } = await batch(folder, { out, pipeline, ...options });
    if (failures.length > 0) throw new Error(failures[0].error.message);
    return out;
  };
};

/** The workers are up before the clock starts, as they would be in service. Their memory is not counted. */
const withWorkers = (count) => async (folder, out) => {
  const { url: queue } = await startRedis();
  for (let started = 0; started < count; started++) {
    const worker = spawn(process.execPath, [CLI, 'worker', '--queue', queue], {
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    process.on('exit', () => worker.kill('SIGKILL'));
    await untilSaid(worker.stderr, 'waiting for files');
  }
  await Promise.all([import('bullmq'), import('ioredis')]);
  return withMeshlode({ queue })(folder, out);
};

async function withGltfTransform(folder, out) {
  const script = new URL('../peers/gltf-transform-batch.js', import.meta.url);
  const next = new Int32Array(new SharedArrayBuffer(4));
  const threads = Array.from(
    { length: availableParallelism() },
    () => new Worker(script, { workerData: { folder, out, next } }),
  );
  await Promise.all(threads.map((thread) => once(thread, 'message')));
  return async () => {
    const names = readdirSync(folder).filter((name) => /\.(glb|gltf)$/.test(name));
    for (const thread of threads) thread.postMessage(names);
    await Promise.all(threads.map((thread) => once(thread, 'message')));
    return out;
  };
}

async function digest(out) {
  const { inspect } = await importMeshlode();
  const total = { files: 0, triangles: 0, vertices: 0, area: 0 };
  for (const name of readdirSync(out).filter((name) => name !== 'report.jsonl')) {
    const figures = { files: 1, ...(await inspect(join(out, name, 'model.glb'))) };
    for (const key of Object.keys(total)) total[key] += figures[key];
  }
  return total;
}

const queueCase = (name, title, scene) => ({
  name,
  title,
  scene,
  contenders: { meshlode: withMeshlode(), 'one worker': withWorkers(1), 'two workers': withWorkers(2) },
  references: ['one worker', 'two workers'],
  digest,
  targets: {},
  skip: hasRedis ? undefined : 'redis-server is not installed',
});

const batchCase = (name, title, scene, ratio = 4) => ({
  name,
  title,
  scene,
  contenders: { meshlode: withMeshlode(), 'glTF-Transform': withGltfTransform },
  digest,
  targets: { ratio, rss: 400, delay: 50 },
});

// Files a second are 1,000,000 divided by the milliseconds.
export default [
  batchCase('batch-small', '6,000 files of 100 to 6,000 triangles to welded GLB', smallUploads, 2),
  batchCase('batch', '1,000 files to welded GLB: 800 small, and 200 of 7,000 to 50,000 triangles', uploads),
  batchCase('batch-larger', 'the same, but the 200 have 50,000 to 250,000 triangles', largerUploads),
  queueCase('batch-queue', 'the files of batch, without a queue and with one', uploads),
  queueCase(
    'batch-queue-overhead',
    '1,000 single triangles (each ms more is 1 µs of overhead a job)',
    triangles,
  ),
];
