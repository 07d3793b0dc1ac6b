// What a server sees: hostile files, a long mixed load, a small file behind huge ones, and a remote file.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { digestInspection } from '../digest.js';
import { importMeshlode, meshlodeAlone } from '../peers/meshlode.js';
import * as scenes from '../scenes/gltf.js';
import { soak, writeMixedUploads } from '../scenes/uploads.js';

const filesIn = (folder) => readdirSync(folder).map((name) => join(folder, name));
const descriptors = () => readdirSync('/dev/fd').length;
const megabytes = (bytes) => Math.round(bytes / 1e6);

const bombs = {
  name: 'bombs',
  async make(folder) {
    mkdirSync(folder);
    const files = (await import('../scenes/hostile.js')).bombs();
    for (const [name, bytes] of Object.entries(files)) writeFileSync(join(folder, name), bytes);
  },
};

async function refuseAll({ inspect }, folder) {
  let slowest = 0;
  for (const path of filesIn(folder)) {
    const start = performance.now();
    if (await inspect(path).catch(() => false)) throw new Error(`${path} was not refused`);
    slowest = Math.max(slowest, performance.now() - start);
  }
  return { refused: filesIn(folder).length, 'slowest ms': slowest };
}

const uploads = {
  name: 'uploads',
  make: async (folder) => writeMixedUploads(await importMeshlode(), folder),
};

async function soakInFifths(meshlode, folder) {
  const notes = {};
  let before;
  for (const done of [2000, 4000, 6000, 8000, 10_000]) {
    await soak(meshlode, filesIn(folder), 2000);
    before ??= descriptors();
    notes[`MB after ${done}`] = megabytes(process.memoryUsage.rss());
  }
  return { ...notes, 'descriptors gained': descriptors() - before };
}

async function behindHugeFiles(path) {
  const { inspect } = await importMeshlode();
  const sample = new URL('../../samples/knot.glb', import.meta.url);
  await inspect(sample);
  for (let i = 0; i < 4; i++) inspect(path);
  await sleep(50);
  return () => inspect(sample);
}

/** `work` gets the URL of the scene on a loopback server in another process, and its count of bytes sent. */
const overHttp = (work) => async (path) => {
  const meshlode = await importMeshlode();
  const server = fork(fileURLToPath(new URL('../range-server.js', import.meta.url)), [path]);
  const [port] = await once(server, 'message');
  return async () => {
    const result = await work(meshlode, `http://127.0.0.1:${port}/scene.glb`);
    server.send('count');
    const [sent] = await once(server, 'message');
    return { ...result, 'percent of the file sent': (100 * sent) / statSync(path).size };
  };
};

async function readOneAccessor({ open }, url) {
  return { elements: (await (await open(url)).readAccessor(40)).count };
}

const inspectFigures = async ({ inspect }, input) => digestInspection(await inspect(input));

const serving = (name, title, scene, meshlode, targets) => ({
  name,
  title,
  scene,
  contenders: { meshlode },
  targets,
});

export default [
  serving('bombs', 'tiny files that claim to be huge, all refused', bombs, meshlodeAlone(refuseAll), {
    slowest: 1000,
    rss: 200,
  }),
  serving('soak', '10,000 good and bad files, 32 at a time', uploads, meshlodeAlone(soakInFifths), {}),
  {
    ...serving(
      'overtake',
      'a small file while four huge Draco meshes decode',
      scenes.dracoSingle,
      behindHugeFiles,
      { ms: 50 },
    ),
    digest: digestInspection,
  },
  serving(
    'http-accessor',
    'one accessor of the 469 MB GLB over HTTP',
    scenes.packed,
    overHttp(readOneAccessor),
    { delay: 50 },
  ),
  serving('http-inspect', 'inspect, 469 MB over HTTP', scenes.packed, overHttp(inspectFigures), {
    rss: 300,
    delay: 50,
  }),
];
