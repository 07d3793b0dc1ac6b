import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';

// Each may import from those before it. See docs/architecture.md.
const LAYERS = [
  'errors',
  'lazy',
  'limits',
  'heap',
  'context',
  'tasks',
  'native',
  'workers',
  'io',
  'gltf',
  'asset',
  'edit',
  'mesh',
  'animation',
  'precision',
  'formats',
  'steps',
  'thumbnail',
  'validate',
  'tiles',
  'pipeline',
  's3',
  'index',
  'cli',
];

const lib = new URL('../lib/', import.meta.url);
const files = readdirSync(lib, { recursive: true, encoding: 'utf8' })
  .map((file) => file.replaceAll('\\', '/'))
  .filter((file) => file.endsWith('.ts'));

/** Static, dynamic and type imports alike. */
const imports = new Map(
  files.map((file) => {
    const matches = readFileSync(new URL(file, lib), 'utf8').matchAll(/(?:from |import\()'(\.[^']*)\.js'/g);
    return [file, [...matches].map(([, path]) => `${posix.join(posix.dirname(file), path)}.ts`)];
  }),
);

const layerOf = (file) => LAYERS.indexOf(file.split(/[./]/)[0]);

test('every module imports only from its own layer and those below', () => {
  expect(files.filter((file) => layerOf(file) < 0)).toEqual([]);
  const upward = files.flatMap((file) =>
    imports
      .get(file)
      .filter((other) => layerOf(other) > layerOf(file))
      .map((other) => `${file} -> ${other}`),
  );
  expect(upward).toEqual([]);
});

test('imports form no cycle', () => {
  const cycles = [];
  const done = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' -> '));
    else if (!done.has(file)) for (const other of new Set(imports.get(file))) visit(other, [...path, file]);
    done.add(file);
  };
  for (const file of files) visit(file, []);
  expect(cycles).toEqual([]);
});

test('where three files share a prefix, they are a folder', () => {
  const prefixes = files.map((file) => file.replace(/(-[^/]*)?\.ts$/, ''));
  expect(prefixes.filter((prefix) => prefixes.filter((other) => other === prefix).length >= 3)).toEqual([]);
});

test('tests are arranged as the library is', () => {
  const entries = readdirSync(new URL('.', import.meta.url), { withFileTypes: true });
  const folders = entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);
  expect(folders.filter((name) => !LAYERS.includes(name)).sort()).toEqual(['released', 'support']);
});
