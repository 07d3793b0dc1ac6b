// Joins the modules that tsc emits. Node takes longer to find and link so many files than to run them.
import { readFileSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { build } from 'rolldown';

const matrixLicense = readFileSync('node_modules/gl-matrix/LICENSE.md', 'utf8');

await build({
  input: { index: 'dist/index.js', s3: 'dist/s3.js', cli: 'dist/cli/main.js' },
  platform: 'node',
  // Only gl-matrix's ES modules can be cut down to what is used.
  resolve: { mainFields: ['module', 'main'] },
  checks: { ineffectiveDynamicImport: false },
  // Other libraries load only when used. Of gl-matrix, a few functions are always needed.
  external: (id) => !id.startsWith('.') && !isAbsolute(id) && id !== 'gl-matrix' && !id.startsWith('dist/'),
  output: {
    // As deep as dist/native/ and dist/cli/, whose code finds the package's root from its own URL.
    dir: 'dist/bundle',
    cleanDir: true,
    comments: { legal: true, annotation: false, jsdoc: false },
    banner: ({ moduleIds }) =>
      moduleIds.some((id) => id.includes('gl-matrix'))
        ? `/*! Includes parts of gl-matrix.\n${matrixLicense}*/`
        : '',
  },
});
