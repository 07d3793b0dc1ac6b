// Builds dist/. The package ships tsc's declarations, and dist/bundle: its modules joined, since Node takes longer
// to find and link so many files than to run them. The loose modules serve tests and benchmarks alone.
import { execSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { isAbsolute, parse, resolve } from 'node:path';
import { build } from 'rolldown';

rmSync('dist', { recursive: true, force: true });
execSync('tsc', { stdio: 'inherit' });

const tasks = readdirSync('lib/workers/tasks').map((file) => parse(file).name);
const matrixLicense = readFileSync('node_modules/gl-matrix/LICENSE.md', 'utf8');

const reached = new Map();

/** The other modules that importing this one loads at once. */
function loadedBy(entry, graph) {
  if (!reached.has(entry)) {
    const ids = new Set(graph.getModuleInfo(resolve(entry)).importedIds);
    for (const id of ids) for (const other of graph.getModuleInfo(id)?.importedIds ?? []) ids.add(other);
    reached.set(entry, ids);
  }
  return reached.get(entry);
}

/** Each file adds a millisecond to the import. So it is two: what worker threads need too, and the rest. */
const eagerGroup = (name, entry, priority) => ({
  name: (id, graph) => (loadedBy(entry, graph).has(id) ? name : null),
  debugName: name,
  priority,
});

await build({
  input: {
    index: 'dist/index.js',
    s3: 'dist/s3.js',
    cli: 'dist/cli/main.js',
    'batch-process': 'dist/pipeline/processes/main.js',
    worker: 'dist/workers/main.js',
    ...Object.fromEntries(tasks.map((name) => [`tasks/${name}`, `dist/workers/tasks/${name}.js`])),
  },
  platform: 'node',
  // Only gl-matrix's ES modules can be cut down to what is used.
  resolve: { mainFields: ['module', 'main'] },
  checks: { ineffectiveDynamicImport: false },
  // Node would read a comment for each module at every import.
  experimental: { attachDebugInfo: 'none' },
  // Other libraries load only when used. Of gl-matrix, a few functions are always needed.
  external: (id) => !id.startsWith('.') && !isAbsolute(id) && id !== 'gl-matrix' && !id.startsWith('dist/'),
  output: {
    // As deep as dist/native/ and dist/cli/, whose code finds the package's root from its own URL.
    dir: 'dist/bundle',
    codeSplitting: {
      groups: [eagerGroup('base', 'dist/workers/main.js', 1), eagerGroup('library', 'dist/index.js', 0)],
    },
    // Node compiles short local and #private names sooner. Lines, and the names of functions and classes, stay.
    minify: {
      compress: false,
      mangle: { toplevel: false, keepNames: true },
      codegen: { removeWhitespace: false },
    },
    comments: { legal: true, annotation: false, jsdoc: false },
    banner: ({ moduleIds }) =>
      moduleIds.some((id) => id.includes('gl-matrix'))
        ? `/*! Includes parts of gl-matrix.\n${matrixLicense}*/`
        : '',
  },
});
chmodSync('dist/bundle/cli.js', 0o755);
