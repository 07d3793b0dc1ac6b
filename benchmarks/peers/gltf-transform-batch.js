// One thread of a glTF-Transform script that does what a batch does: weld or optimise, write a GLB, and note its hash.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parentPort, workerData } from 'node:worker_threads';
import { Logger } from '@gltf-transform/core';
import { createIo, createWelder } from './gltf-transform.js';

const quiet = new Logger(Logger.Verbosity.SILENT);
const { folder, out, next, textureFormat } = workerData;
const { io, change } = await (textureFormat === undefined ? welding() : optimizing());

async function welding() {
  const weld = await createWelder();
  const change = (document) => {
    weld(document);
    // Compressing again would be more work than meshlode is asked for.
    for (const extension of document.getRoot().listExtensionsUsed()) {
      if (extension.extensionName.endsWith('_compression')) extension.dispose();
    }
  };
  return { io: await createIo(), change };
}

async function optimizing() {
  const { createOptimizerIo, optimizeDocument } = await import('./optimizers.js');
  const encoder = textureFormat === 'webp' ? (await import('sharp')).default : undefined;
  return { io: await createOptimizerIo(), change: (document) => optimizeDocument(document, { encoder }) };
}

async function convert(name) {
  const document = await io.read(join(folder, name));
  document.setLogger(quiet);
  await change(document);
  const glb = await io.writeBinary(document);
  const main = {
    path: 'model.glb',
    size: glb.length,
    sha256: createHash('sha256').update(glb).digest('hex'),
  };
  await mkdir(join(out, name));
  await writeFile(join(out, name, main.path), glb);
  await writeFile(join(out, name, 'manifest.json'), JSON.stringify({ main }));
}

parentPort.postMessage('ready');
const [names] = await once(parentPort, 'message');
// Two files at once, so that the thread has work while it waits for the disk.
const lane = async () => {
  for (let index = Atomics.add(next, 0, 1); index < names.length; index = Atomics.add(next, 0, 1))
    await convert(names[index]);
};
await Promise.all([lane(), lane()]);
parentPort.postMessage('done');
