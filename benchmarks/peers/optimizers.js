// Each tool's own way to a web-ready GLB, with images left as they are. Each takes a path and gives the bytes.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import * as functions from '@gltf-transform/functions';
import { MeshoptEncoder } from 'meshoptimizer';
import { createIo } from './gltf-transform.js';
import { importMeshlode } from './meshlode.js';

export async function meshlode(path, { compress }) {
  const { open, saveToBytes, steps } = await importMeshlode();
  const asset = await open(path);
  try {
    return await saveToBytes(await steps.optimize(asset, { compress, textureFormat: 'keep' }));
  } finally {
    await asset.close();
  }
}

/** `gltfpack -cc`, from npm. */
export function gltfpack(path, { scratch }) {
  const command = join(createRequire(import.meta.url).resolve('gltfpack'), '../cli.js');
  const output = join(scratch, 'gltfpack.glb');
  execFileSync(process.execPath, [command, '-cc', '-i', path, '-o', output], { stdio: 'ignore' });
  return readFileSync(output);
}

/** What `gltf-transform optimize --simplify false --texture-compress false` does. */
export async function gltfTransform(path, { compress }) {
  const io = await createOptimizerIo();
  return io.writeBinary(await optimizeDocument(await io.read(path), { compress }));
}

export async function createOptimizerIo() {
  await MeshoptEncoder.ready;
  return (await createIo({ encoders: true })).registerDependencies({ 'meshopt.encoder': MeshoptEncoder });
}

/** With sharp as the `encoder`, it also does `--texture-compress webp`. */
export function optimizeDocument(document, { compress, encoder }) {
  return document.transform(
    functions.dedup(),
    functions.instance({ min: 5 }),
    functions.palette({ min: 5 }),
    functions.flatten(),
    functions.join(),
    functions.weld(),
    functions.resample(),
    functions.prune({
      keepAttributes: false,
      keepIndices: false,
      keepLeaves: false,
      keepSolidTextures: false,
    }),
    functions.sparse(),
    ...(encoder ? [functions.textureCompress({ encoder, targetFormat: 'webp', resize: [2048, 2048] })] : []),
    compress === 'draco' ? functions.draco() : functions.meshopt({ encoder: MeshoptEncoder, level: 'high' }),
  );
}
