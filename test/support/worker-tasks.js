// Tasks for the tests of the worker pool.
import { threadId } from 'node:worker_threads';
import { MeshlodeError } from '../../dist/bundle/index.js';

const hoard = [];

export const echo = (input) => input;
export const identify = () => threadId;
export const relay = (question, ask) => ask(question);
export const exit = () => process.exit(3);

export function spin() {
  for (;;);
}

export function refuse() {
  throw new MeshlodeError('INVALID_DRACO', 'refused', { offset: 5 });
}

export function stumble() {
  throw new TypeError('stumbled');
}

export function throwLater() {
  return new Promise(() => setImmediate(stumble));
}

export function bloat() {
  hoard.push(new WebAssembly.Memory({ initial: 4000 }));
  return threadId;
}
