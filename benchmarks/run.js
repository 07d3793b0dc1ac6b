// Runs the cases in cases/, each contender in a fresh process, and prints a table. See docs/performance.md.
//
//   npm run bench -- [case or file name]... [--runs 3] [--pause 3] [--only meshlode] [--save results.json]
import { execFileSync } from 'node:child_process';
import { closeSync, openSync, readdirSync, readSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { loadCases, scenePath } from './case.js';
import { judge, printResult } from './report.js';

const { values: flags, positionals: names } = parseArgs({
  allowPositionals: true,
  options: {
    runs: { type: 'string', default: '3' },
    pause: { type: 'string', default: '3' },
    only: { type: 'string', multiple: true },
    save: { type: 'string' },
  },
});

// Page faults make short runs vary; in a run this long they even out.
const RUN_ONCE_FROM_MS = 20_000;

/** The system may have dropped a scene from its page cache since the last run. */
function readIntoCache(folder) {
  const chunk = Buffer.alloc(2 ** 20);
  for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const file = openSync(join(entry.parentPath, entry.name));
    while (readSync(file, chunk) > 0);
    closeSync(file);
  }
}

function runOnce(benchmark, contender) {
  const script = fileURLToPath(new URL('measure.js', import.meta.url));
  const args = [script, benchmark.file, benchmark.name, contender];
  const output = execFileSync(process.execPath, args, {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  return JSON.parse(output.trim().split('\n').at(-1));
}

const cases = (await loadCases()).filter(
  ({ name, file }) => names.length === 0 || names.includes(name) || names.includes(file),
);
if (cases.length === 0) throw new Error(`no case is named ${names.join(' or ')}`);

const results = [];
for (const benchmark of cases) {
  if (benchmark.skip) {
    console.log(`\n${benchmark.name}: skipped, ${benchmark.skip}`);
    continue;
  }
  const path = await scenePath(benchmark.scene);
  const contenders = Object.keys(benchmark.contenders).filter((name) => flags.only?.includes(name) ?? true);
  const runs = Object.fromEntries(contenders.map((name) => [name, []]));
  for (let round = 0; round < Number(flags.runs); round++) {
    for (const name of contenders) {
      if (runs[name][0]?.ms > RUN_ONCE_FROM_MS) continue;
      if (path) readIntoCache(dirname(path));
      // Memory that was freed a moment ago is far cheaper to touch, which would favour whoever runs next.
      await sleep(Number(flags.pause) * 1000);
      runs[name].push(runOnce(benchmark, name));
    }
  }
  results.push(judge(benchmark, runs));
  printResult(results.at(-1));
  if (flags.save) writeFileSync(flags.save, JSON.stringify(results, null, 2));
}
if (results.some(({ disagreements }) => disagreements.length > 0)) process.exitCode = 1;
