import { createCipheriv } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import iconv from 'iconv-lite';
import { onTestFinished } from 'vitest';
import yazl from 'yazl';
import { FileContext } from '../../lib/context.js';
import { readBytes } from '../../lib/io/byte-source.js';
import { openModelFiles } from '../../lib/io/model-files.js';

/** Repeatable bytes with no pattern, made quickly. */
export function noise(length: number, seed = 0): Buffer {
  return createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(length));
}

/** The files of a model, closed when the current test ends. */
export async function modelFiles(input, options = {}) {
  const files = await openModelFiles(input, options, new FileContext(undefined, options), options.signal);
  onTestFinished(() => files.close());
  return files;
}

export async function contentOf(source, signal?): Promise<Buffer> {
  return Buffer.from(await readBytes(source, 0, await source.size(signal), signal));
}

export const textOf = async (source) => String(await contentOf(source));

/** What the action throws or rejects with. */
export async function failureOf(action) {
  try {
    await action();
  } catch (error) {
    return error;
  }
  throw new Error('it did not fail');
}

/** A ZIP archive, made by yazl, whose options are those of its `addBuffer`. */
export function zipOf(files: Record<string, string | Uint8Array>, options = {}): Promise<Buffer> {
  const zip = new yazl.ZipFile();
  for (const [name, content] of Object.entries(files)) zip.addBuffer(Buffer.from(content), name, options);
  zip.end(options);
  return buffer(zip.outputStream);
}

/** A glTF of one triangle, with an area of 0.5, in two files. */
export function triangleFiles(folder = '', uri = 'triangle.bin') {
  const gltf = {
    asset: { version: '2.0' },
    meshes: [{ primitives: [{ attributes: { POSITION: 0 } }] }],
    accessors: [
      { bufferView: 0, componentType: 5126, count: 3, type: 'VEC3', min: [0, 0, 0], max: [1, 1, 0] },
    ],
    bufferViews: [{ buffer: 0, byteLength: 36 }],
    buffers: [{ uri, byteLength: 36 }],
  };
  return {
    [`${folder}triangle.gltf`]: Buffer.from(JSON.stringify(gltf)),
    [`${folder}triangle.bin`]: Buffer.from(Float32Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0).buffer),
  };
}

/** An archive whose names are in a code page, and do not say so. */
export async function legacyZipOf(files: Record<string, string | Uint8Array>, page: string): Promise<Buffer> {
  const names = Object.keys(files).map((name) => iconv.encode(name, page));
  const standIns = names.map(({ length }, index) => `${index}~`.padEnd(length, '~'));
  const zip = await zipOf(
    Object.fromEntries(Object.values(files).map((content, index) => [standIns[index], content])),
  );
  let record = zip.indexOf('PK\x01\x02');
  for (const name of names) {
    for (const [flags, start] of [
      [record + 8, record + 46],
      [zip.readUInt32LE(record + 42) + 6, zip.readUInt32LE(record + 42) + 30],
    ]) {
      zip[flags + 1] = 0;
      name.copy(zip, start);
    }
    record = zip.indexOf('PK\x01\x02', record + 46);
  }
  return zip;
}
