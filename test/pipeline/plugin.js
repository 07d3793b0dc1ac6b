// A node that lets a test hold a file in the middle of its writing, or fail it, from another process.
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Notes each start in `INPUT.starts`. Waits while `INPUT.hold` exists, and fails as often as `INPUT.fail` says.
 * With `INPUT.crash` it kills its own process, and with `INPUT.block` it never yields.
 */
export const nodes = [
  {
    name: 'puppet',
    description: 'write a note, as the test allows',
    inputs: {},
    outputs: { artifact: { type: 'artifact', description: 'the note' } },
    run(_inputs, { input }) {
      const write = async (output) => {
        await output.write('first half, ');
        appendFileSync(`${input}.starts`, `${process.pid}\n`);
        const starts = readFileSync(`${input}.starts`, 'utf8').trim().split('\n').length;
        if (existsSync(`${input}.fail`) && starts <= Number(readFileSync(`${input}.fail`, 'utf8')))
          throw new Error('a passing fault');
        if (existsSync(`${input}.crash`)) process.kill(process.pid, 'SIGKILL');
        if (existsSync(`${input}.block`))
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
        while (existsSync(`${input}.hold`)) await sleep(10, undefined, { signal: output.signal });
        await output.write('second half');
      };
      return { artifact: { extension: '.txt', mediaType: 'text/plain', write } };
    },
  },
];

export const PUPPET_PIPELINE = {
  version: 1,
  nodes: {
    source: { type: 'open' },
    model: { type: 'save', inputs: { asset: 'source' } },
    note: { type: 'puppet' },
    manifest: { type: 'manifest', inputs: { main: 'model', artifacts: ['note'] } },
  },
};
