// Runs the examples of the README and docs/: each js block as a module, and each sh line that calls meshlode.
import { execFile } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CLI, runNode } from './support/cli.js';
import { writeExampleFiles } from './support/example-files.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const scratch = mkdtempSync(join(tmpdir(), 'meshlode-docs-'));
const examples = join(scratch, 'examples');

beforeAll(async () => {
  await writeExampleFiles(examples);
  cpSync(join(root, 'samples'), join(examples, 'samples'), { recursive: true });
  mkdirSync(join(scratch, 'node_modules'));
  for (const name of ['@fastify', 'yazl'])
    symlinkSync(join(root, 'node_modules', name), join(scratch, 'node_modules', name), 'junction');
  symlinkSync(root, join(scratch, 'node_modules/meshlode'), 'junction');
});
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** A block may start with a comment that names a file, which later examples of its page then find. */
const fileNameOf = (code) => /^\/\/ ([\w-]+\.\w+)\n/.exec(code)?.[1];

async function runBlock(language, code, cwd) {
  if (language === 'js') {
    writeFileSync(join(cwd, fileNameOf(code) ?? 'example.mjs'), code);
    expect(await runNode([fileNameOf(code) ?? 'example.mjs'], { cwd }), code).toMatchObject({ code: 0 });
    return;
  }
  for (const line of code.replaceAll('\\\n', ' ').match(/^(npx )?meshlode .*/gm) ?? []) {
    const command = `meshlode() { "${process.execPath}" "${CLI}" "$@"; }; ${line.replace(/^npx /, '')}`;
    await promisify(execFile)('sh', ['-c', command], { cwd });
  }
}

describe.concurrent.each(pages)('%s', (page) => {
  const text = readFileSync(join(root, page), 'utf8');
  const blocks = [...text.matchAll(/^```(js|sh|json)(?: (\S+))?\n(.*?)^```$/gms)];

  test.runIf(blocks.length > 0)('has examples that run', { timeout: 180_000 }, async () => {
    const cwd = join(scratch, page.replace('/', '-'));
    cpSync(examples, cwd, { recursive: true });
    for (const [, language, fileName, code] of blocks) {
      if (language !== 'json') await runBlock(language, code, cwd);
      else writeFileSync(join(cwd, fileName ?? 'example.json'), JSON.stringify(JSON.parse(code)));
    }
  });

  test('links to files that exist', () => {
    const links = [...text.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, path]) => path);
    expect(links.filter((path) => !existsSync(join(root, dirname(page), path)))).toEqual([]);
  });
});
