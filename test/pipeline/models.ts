// Small inputs for batches, and checks of what comes out.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';

export const QUAD_OBJ = 'v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n';
export const TRIANGLE_OBJ = 'v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n';
export const TRIANGLE_STL =
  'solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet\nendsolid a\n';

export const triangleBin = (side = 1) =>
  new Uint8Array(Float32Array.of(0, 0, 0, side, 0, 0, 0, side, 0).buffer);

export const triangleGltf = (uri) =>
  JSON.stringify({
    asset: { version: '2.0' },
    buffers: [{ uri, byteLength: 36 }],
    bufferViews: [{ buffer: 0, byteLength: 36 }],
    accessors: [
      { bufferView: 0, componentType: 5126, count: 3, type: 'VEC3', min: [0, 0, 0], max: [1, 1, 0] },
    ],
    meshes: [{ primitives: [{ attributes: { POSITION: 0 } }] }],
    nodes: [{ mesh: 0 }],
    scenes: [{ nodes: [0] }],
  });

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** The folder holds its manifest, the files that this lists, and nothing else. */
export function expectWhole(folder) {
  const manifest = JSON.parse(readFileSync(join(folder, 'manifest.json'), 'utf8'));
  const files = [manifest.main, ...Object.values(manifest.artifacts)].flatMap((entry) => [
    entry,
    ...(entry.related ?? []),
  ]);
  expect(readdirSync(folder).sort()).toEqual(['manifest.json', ...files.map(({ path }) => path)].sort());
  for (const { path, size, sha256: hash } of files) {
    const bytes = readFileSync(join(folder, path));
    expect([bytes.length, sha256(bytes)]).toEqual([size, hash]);
  }
  return manifest;
}

export const readReport = (out) =>
  readFileSync(join(out, 'report.jsonl'), 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
