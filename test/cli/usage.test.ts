// The command as a newcomer types it.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Program } from '../../lib/cli/program.js';
import { ProgressBar } from '../../lib/cli/progress-bar.js';
import { describeChange } from '../../lib/cli/sizes.js';
import { addStepFlags } from '../../lib/cli/step-flags.js';
import { meshlode } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const OBJ = `mtllib a.mtl\nusemtl red\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n${'# padding\n'.repeat(400)}`;
const MTL = 'newmtl red\nKd 1 0 0\n';

function parse(...args) {
  const program = new Program().exitOverride().configureOutput({ outputError: () => {} });
  const command = addStepFlags(
    program.command('run').argument('[files...]').option('--report').option('--no-cache'),
  );
  program.parse(['run', ...args], { from: 'user' });
  return [command.opts().simplify, ...command.args];
}

test.each([
  [
    ['--simplify', 'in.glb', 'out.glb'],
    [0.5, 'in.glb', 'out.glb'],
  ],
  [
    ['--simplify', '0.25', 'in.glb'],
    [0.25, 'in.glb'],
  ],
  [
    ['--simplify', '.1', '3d.glb'],
    [0.1, '3d.glb'],
  ],
  [
    ['--simplify', '2.glb'],
    [0.5, '2.glb'],
  ],
  [
    ['in.glb', '--simplify', '-'],
    [0.5, 'in.glb', '-'],
  ],
  [
    ['in.glb', '--simplify'],
    [0.5, 'in.glb'],
  ],
  [
    ['--', '--simplify', 'in.glb'],
    [undefined, '--simplify', 'in.glb'],
  ],
])('takes an optional value only if it is a number: %j', (args, expected) => {
  expect(parse(...args)).toEqual(expected);
});

test.each([
  ['--simplfy', '--simplify'],
  ['--dedupicate', '--deduplicate'],
  ['--nromals', '--normals'],
  ['--duplicate', undefined],
  ['--unweld', undefined],
  ['--no-report', undefined],
  ['--no-normals', undefined],
  ['--cache', undefined],
])('for %s suggests %s', (typed, suggestion) => {
  const ending = suggestion ? ` \\(Did you mean ${suggestion}\\?\\)` : '';
  expect(() => parse(typed)).toThrow(new RegExp(`unknown option '${typed}'${ending}$`));
});

describe('sizes before and after', () => {
  test('count the files beside the model, and a packed one as it is stored', async () => {
    const cwd = scratchFolder({
      'a.obj': OBJ,
      'a.mtl': MTL,
      'b.obj.gz': gzipSync(OBJ.replace(/.*\n.*\n/, '')),
    });
    const [plain, packed] = await Promise.all([
      meshlode(['convert', '--simplify', 'a.obj', 'a.glb'], { cwd }),
      meshlode(['convert', 'b.obj.gz', 'b.gltf'], { cwd }),
    ]);
    const sizeOf = (name) => statSync(join(cwd, name)).size;
    expect(plain.stdout.split('\n').at(-2)).toBe(describeChange(OBJ.length + MTL.length, sizeOf('a.glb')));
    expect(packed.stdout).toContain(describeChange(sizeOf('b.obj.gz'), sizeOf('b.gltf') + sizeOf('b.bin')));
  });

  test.each([
    [3_773_916, 812_345, '3.77 MB → 812 kB (78% smaller)'],
    [999, 999_999, '999 bytes → 1 MB (100000% larger)'],
    [5e9, 1200, '5 GB → 1.2 kB (99% smaller)'],
    [1000, 1001, '1 kB → 1 kB'],
  ])('reads well for %i and %i', (before, after, text) => expect(describeChange(before, after)).toBe(text));
});

test('shows on a terminal that long work goes on, even while it reports nothing', () => {
  const { isTTY } = process.stderr;
  onTestFinished(() => {
    process.stderr.isTTY = isTTY;
    vi.useRealTimers();
    vi.restoreAllMocks();
  });
  vi.useFakeTimers();
  process.stderr.isTTY = true;
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const after = (ms) => {
    write.mockClear();
    vi.advanceTimersByTime(ms);
    return write.mock.lastCall?.[0];
  };
  const bar = new ProgressBar(true);
  bar.begin('textures');
  expect(after(200)).toBeUndefined();
  expect(after(2000)).toMatch(/█.* textures, 2 s$/);
  bar.update('write', 1, 4);
  expect(after(1000)).toMatch(/ 25% write, 3 s$/);
  bar.end();
  expect(write.mock.lastCall?.[0]).toBe('\r\x1b[K');
  expect(after(1000)).toBeUndefined();
});
