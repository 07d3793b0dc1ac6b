// The program of a worker thread: it runs the tasks that pool.ts sends, one at a time.
import { type MessagePort, parentPort } from 'node:worker_threads';
import { locate, MeshlodeError } from '../errors.js';
import { MiB } from '../limits.js';
import { type FromWorker, failureOf, type Outcome, pack, type ToWorker, unwrap } from './messages.js';
import type { Ask } from './pool.js';

/** WebAssembly memory never shrinks, so a worker that has grown past this is replaced. */
const BLOATED_BYTES = 192 * MiB;

const port = parentPort as MessagePort;
const questions = new Map<number, (outcome: Outcome) => void>();
let lastQuestion = 0;

async function send(message: FromWorker): Promise<void> {
  port.postMessage(...(await pack(message)));
}

const ask: Ask<unknown, unknown> = async (question) => {
  const id = ++lastQuestion;
  const answered = new Promise<Outcome>((resolve) => questions.set(id, resolve));
  await send({ kind: 'ask', id, question });
  return unwrap(await answered);
};

function isLean(): boolean {
  const { heapTotal, external } = process.memoryUsage();
  return heapTotal + external < BLOATED_BYTES;
}

async function run({ module, name, input, failureCode }: Extract<ToWorker, { kind: 'run' }>): Promise<void> {
  try {
    const tasks = await import(new URL(`tasks/${module}.js`, import.meta.url).href).catch(
      (error: unknown) => {
        throw locate(error, {}, 'MISSING_DEPENDENCY');
      },
    );
    const value: unknown = await tasks[name](input, ask);
    await send({ kind: 'done', outcome: { value }, reusable: isLean() });
  } catch (error) {
    // An error that the task did not foresee may have left a library in any state.
    const reusable = error instanceof MeshlodeError && isLean();
    await send({ kind: 'done', outcome: { failure: failureOf(error, failureCode) }, reusable });
  }
}

port.on('message', (message: ToWorker) => {
  if (message.kind === 'run') return void run(message);
  questions.get(message.id)?.(message.outcome);
  questions.delete(message.id);
});
