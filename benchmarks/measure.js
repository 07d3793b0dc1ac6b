// One run of one contender. Prints its figures as a line of JSON.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { loadCases, SCENE_FOLDER, scenePath } from './case.js';

/** On Linux, getrusage counts the parent's memory from before the exec. */
function peakRss() {
  if (!existsSync('/proc/self/status')) return process.resourceUsage().maxRSS * 1024;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]) * 1024;
}

const [file, name, contender] = process.argv.slice(2);
const benchmark = (await loadCases([file])).find((candidate) => candidate.name === name);
const path = await scenePath(benchmark.scene);
mkdirSync(SCENE_FOLDER, { recursive: true });
const scratch = mkdtempSync(join(SCENE_FOLDER, 'output-'));
try {
  const work = await benchmark.contenders[contender](path, scratch);

  let delay = 0;
  let lastTick = performance.now();
  const tick = () => {
    delay = Math.max(delay, performance.now() - lastTick);
    lastTick = performance.now();
  };
  const timer = setInterval(tick, 2);
  const start = performance.now();
  const output = await work();
  const ms = performance.now() - start;
  tick();
  clearInterval(timer);

  const rss = peakRss() + (work.childRss?.() ?? 0);
  const digest = contender === 'floor' ? undefined : await (benchmark.digest?.(output) ?? output);
  console.log(JSON.stringify({ ms, rss, delay, digest }));
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
process.exit();
