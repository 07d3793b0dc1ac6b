import { describe, expect, test } from 'vitest';
import { inspect } from '../../lib/index.js';
import { meshlode } from '../support/cli.js';
import { triangleMaker } from '../support/gltf-maker.js';
import { scratchFolder } from '../support/scratch.js';

const maker = triangleMaker();
maker.json.asset.generator = 'evil\x1b[2J\u009b\nname';
const run = (...args) =>
  meshlode(args, { cwd: scratchFolder({ 'a.glb': maker.glb(), 'cut.glb': maker.glb().subarray(0, 50) }) });

describe('meshlode inspect', () => {
  test('prints a summary in which text from the file stays text', async () => {
    const { code, stdout } = await run('inspect', 'a.glb');
    expect(code).toBe(0);
    expect(stdout).toMatch(/^triangles +1$/m);
    expect(stdout).toContain('evil\\u001b[2J\\u009b\\u000aname');
  });

  test.each([false, true])('with --json prints what inspect returns (quick: %s)', async (quick) => {
    const { stdout } = await run('inspect', 'a.glb', '--json', '--quiet', ...(quick ? ['--quick'] : []));
    expect(stdout).not.toContain('\u009b');
    const { warnings, ...figures } = await inspect(maker.glb(), { quick });
    expect(JSON.parse(stdout)).toEqual({
      ...figures,
      warnings: warnings.map((warning) => ({ ...warning, file: 'a.glb' })),
    });
  });

  test.each([
    [1, 'TRUNCATED', ['inspect', 'cut.glb']],
    [1, 'NOT_FOUND', ['inspect', 'absent.glb']],
    [1, 'LIMIT_EXCEEDED', ['inspect', 'a.glb', '--limit', 'maxJsonBytes=0.1k']],
    [2, 'INVALID_ARGUMENT', ['inspect', 'a.glb', '--limit', 'nonsense=1']],
    [2, 'INVALID_ARGUMENT', ['inspect']],
    [2, 'INVALID_ARGUMENT', ['nonsense']],
  ])('exits with %i and %s for %j', async (exit, code, args) => {
    const { stdout, code: actual } = await run(...args, '--json');
    expect(actual).toBe(exit);
    expect(JSON.parse(stdout)).toMatchObject({ error: { code, message: expect.any(String) } });
  });

  test('reports a failure on stderr, without a stack', async () => {
    expect(await run('inspect', 'cut.glb')).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/^meshlode: cut\.glb: .*cut off.*\[TRUNCATED\]\n$/),
    });
  });
});
