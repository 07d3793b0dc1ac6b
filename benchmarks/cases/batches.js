// A folder of uploads to welded or optimised GLB: on one machine, and through a queue.
// MESHLODE_MODELS names the folder of models of Khronos's glTF samples.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { hasRedis, startRedis, untilSaid } from '../../test/support/redis.js';
import { importMeshlode } from '../peers/meshlode.js';
import { heightField, loosen } from '../scenes/height-field.js';

const FILES = 1000;
const MODELS = process.env.MESHLODE_MODELS;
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

/** Two copies of each GLB of up to 4 MB. */
function copyModels(folder) {
  mkdirSync(folder);
  const names = readdirSync(MODELS, { recursive: true }).filter((name) => name.endsWith('.glb'));
  for (const path of names.map((name) => join(MODELS, name)).filter((path) => statSync(path).size <= 4e6))
    for (let copy = 0; copy < 2; copy++) copyFileSync(path, join(folder, `${copy}-${basename(path)}`));
}

const realModels = { name: 'batch-real-models', make: copyModels };
const uploads = { name: 'batch-uploads', make: (folder) => writeUploads(folder, 60) };
const largerUploads = { name: 'batch-larger-uploads', make: (folder) => writeUploads(folder, 160) };
const smallUploads = { name: 'batch-small-uploads', make: (folder) => writeUploads(folder, 0, 6000) };
const triangles = { name: 'batch-triangles', make: writeTriangles };

const hasProc = existsSync('/proc/thread-self/children');
const readProc = (path) => readFileSync(`/proc/${path}`, 'utf8');

/** Gives a function for the sum of the peaks of the batch's processes, which counts the pages that they share in each. */
function watchChildren() {
  const peaks = new Map();
  const look = () => {
    try {
      for (const pid of readProc('thread-self/children').split(' ').filter(Boolean))
        if (readProc(`${pid}/cmdline`).includes('batch-process'))
          peaks.set(pid, 1024 * Number(/VmHWM:\s*(\d+)/.exec(readProc(`${pid}/status`))[1]));
    } catch {
      // It has just ended.
    }
  };
  if (hasProc) setInterval(look, 200).unref();
  return () => [...peaks.values()].reduce((sum, peak) => sum + peak, 0);
}

/** It welds, or with a `textureFormat` optimises. Its processes start on the clock. */
const withMeshlode =
  ({ textureFormat, ...options } = {}) =>
  async (folder, out) => {
    const { batch, nodes, Pipeline } = await importMeshlode();
    const pipeline = new Pipeline();
    const source = pipeline.add('source', nodes.open);
    const changed = pipeline.add('changed', textureFormat ? nodes.optimize : nodes.weld, {
      ...source,
      textureFormat,
    });
    pipeline.add('manifest', nodes.manifest, { main: pipeline.add('model', nodes.save, changed).artifact });
    const work = async () => {
      const { failures } = await batch(folder, { out, pipeline, ...options });
      if (failures.length > 0) throw new Error(failures[0].error.message);
      return out;
    };
    return Object.assign(work, { childRss: watchChildren() });
  };

/** The share of this thread in the processor time of the whole batch, which bounds the cores that it can feed. */
async function coordinatorShare(folder, out) {
  const work = await withMeshlode()(folder, out);
  const ticks = (of, count) =>
    readProc(`${of}/stat`)
      .split(') ')[1]
      .split(' ')
      .slice(11, 11 + count)
      .reduce((sum, field) => sum + Number(field), 0);
  return async () => {
    // User and system time, and for the process those of its children too.
    const [thread, all] = [ticks('thread-self', 2), ticks('self', 4)];
    await work();
    return { 'coordinator %': (100 * (ticks('thread-self', 2) - thread)) / (ticks('self', 4) - all) };
  };
}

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

/** One isolate for each core, up before the clock starts. */
const withGltfTransform = (textureFormat) => async (folder, out) => {
  const script = new URL('../peers/gltf-transform-batch.js', import.meta.url);
  const next = new Int32Array(new SharedArrayBuffer(4));
  const threads = Array.from(
    { length: availableParallelism() },
    () => new Worker(script, { workerData: { folder, out, next, textureFormat } }),
  );
  await Promise.all(threads.map((thread) => once(thread, 'message')));
  return async () => {
    const names = readdirSync(folder).filter((name) => /\.(glb|gltf)$/.test(name));
    for (const thread of threads) thread.postMessage(names);
    await Promise.all(threads.map((thread) => once(thread, 'message')));
    return out;
  };
};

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
  contenders: { meshlode: withMeshlode(), 'glTF-Transform': withGltfTransform() },
  digest,
  targets: { ratio, rss: 400, delay: 50 },
});

/** The tools drop different triangles, so sizes at equal error are for benchmarks/sizes.js. */
function sizes(out) {
  const folders = readdirSync(out).filter((name) => name !== 'report.jsonl');
  return {
    files: folders.length,
    bytes: folders.reduce((sum, name) => sum + statSync(join(out, name, 'model.glb')).size, 0),
  };
}

const optimizeCase = (name, title, textureFormat) => ({
  name,
  title,
  scene: realModels,
  contenders: {
    meshlode: withMeshlode({ textureFormat }),
    'glTF-Transform': withGltfTransform(textureFormat),
  },
  digest: sizes,
  targets: { ratio: 4, delay: 50 },
  skip: MODELS ? undefined : 'MESHLODE_MODELS is not set',
});

// Files a second are their number, times 1,000, divided by the milliseconds.
export default [
  batchCase('batch-small', '6,000 files of 100 to 6,000 triangles to welded GLB', smallUploads, 2),
  batchCase('batch', '1,000 files to welded GLB: 800 small, and 200 of 7,000 to 50,000 triangles', uploads),
  batchCase('batch-larger', 'the same, but the 200 have 50,000 to 250,000 triangles', largerUploads),
  {
    name: 'batch-coordinator',
    title: 'the files of batch-small, for the work of the coordinating thread',
    scene: smallUploads,
    contenders: { meshlode: coordinatorShare },
    targets: { coordinator: 5 },
    skip: hasProc && availableParallelism() > 1 ? undefined : 'it needs Linux and several cores',
  },
  optimizeCase('batch-optimize', "optimize, two copies of Khronos's sample GLBs of up to 4 MB", 'webp'),
  optimizeCase('batch-optimize-geometry', 'the same, with images left as they are', 'keep'),
  queueCase('batch-queue', 'the files of batch, without a queue and with one', uploads),
  queueCase(
    'batch-queue-overhead',
    '1,000 single triangles (each ms more is 1 µs of overhead a job)',
    triangles,
  ),
];
