// The program of a process that works on the files of a batch or a queue.

import { Worker } from 'node:worker_threads';
import { configure } from '../../native/settings.js';
import { Gate, thisThread } from '../../tasks.js';
import { type JobOptions, runJob } from '../batch/job.js';
import type { AnyNodeType } from '../graph/node.js';
import { nodeTypes } from '../graph/nodes.js';
import type { Plan } from '../graph/plan.js';
import { loadPlugins } from '../plugins.js';
import type { FromProcess, Order, Setup, ToProcess } from './messages.js';

/** Results of quick files go back together, since each message costs the coordinator as much as several results. */
const GATHER_MS = 200;

/** A plugin that never yields would not notice that the coordinator was killed. */
const WATCHDOG = `setInterval(() => process.ppid === ${process.ppid} || process.kill(process.pid, 'SIGKILL'), 1000)`;

const stop = new AbortController();
const results: FromProcess = [];
let timer: NodeJS.Timeout | undefined;

function report(): void {
  clearTimeout(timer);
  timer = undefined;
  process.send?.(results.splice(0), (error: Error | null) => error && process.exit());
}

async function serve({ plugins, lanes, memoryBudget }: Setup): Promise<void> {
  if (plugins.length > 0) new Worker(WATCHDOG, { eval: true, execArgv: [] }).unref();
  const { nodes, formats, extensions } = await loadPlugins(plugins);
  const types = nodeTypes(nodes);
  const gate = new Gate(lanes);
  let unfinished = 0;
  let plan: Plan;
  let options: JobOptions;

  const follow = (order: Order): void => {
    plan = {
      ...order,
      nodes: order.nodes.map((node) => ({ ...node, type: types.get(node.type) as AnyNodeType })),
    };
    options = { ...order.options, formats, extensions, signal: stop.signal };
  };
  process.on('message', (message: ToProcess) => {
    if (message.kind === 'abort') stop.abort();
    if (message.kind === 'order') follow(message.order);
    if (message.kind !== 'jobs') return;
    configure({ threads: message.threads, memoryBudget });
    for (const [id, job, force] of message.jobs) {
      const work = runJob.bind(undefined, job, plan, force ? { ...options, force } : options);
      unfinished++;
      void gate.run(work).then((result) => {
        results.push([id, result]);
        // More work must be on its way before this runs out.
        if (--unfinished < Math.max(lanes, results.length / 2)) report();
        else timer ??= setTimeout(report, GATHER_MS);
      });
    }
  });
  report();
}

thisThread.isDedicated = true;
// A terminal sends these to the whole group, and what follows is for the coordinator to say.
for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => {});
process.on('disconnect', () => process.exit());
// If this fails, the coordinator does the work itself.
process.once('message', (setup: Setup) => serve(setup).catch(() => process.exit(1)));
