import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/**
 * Each file in cases/ exports an array of these.
 *
 * @typedef {object} Case
 * @property {string} name
 * @property {string} title
 * @property {Scene} [scene]
 * @property {Record<string, (path: string, scratch: string) => Promise<() => Promise<unknown>>>} contenders
 *   Each sets itself up untimed (imports, WebAssembly) and returns the work to time. The ratio is `meshlode`'s
 *   to the fastest of the others, not counting `floor` and those that `references` names. The work may have a
 *   method `childRss`, for the bytes of its other processes.
 * @property {string[]} [references]
 * @property {(output: unknown) => Promise<Record<string, number>> | Record<string, number>} [digest]
 *   Figures, taken untimed, that all contenders must agree on to 1e-4. `bytes` is the output's size, and may differ.
 *   Without it, the output is such figures already, and they are printed.
 * @property {Targets} targets
 * @property {string} [skip] Why it cannot run here.
 *
 * @typedef {object} Targets
 * @property {number} [ratio]
 * @property {number} [size] The most `bytes` of output, as a multiple of the least among the peers.
 * @property {number} [ms]
 * @property {number} [slowest] For the figure 'slowest ms' of the output.
 * @property {number} [coordinator] For the figure 'coordinator %' of the output.
 * @property {number} [floor] The most time, as a multiple of the floor's.
 * @property {number | 'output'} [rss] In MB; 'output' is 1.25 times the output plus 100 MB.
 * @property {number} [delay] The longest that the event loop may be held, in ms.
 *
 * @typedef {object} Scene
 * @property {string} name A file or folder name.
 * @property {(path: string) => Promise<void> | void} make May also write beside the path.
 */

export const SCENE_FOLDER = process.env.MESHLODE_SCENES ?? fileURLToPath(new URL('.scenes', import.meta.url));

/** @returns {Promise<(Case & { file: string })[]>} */
export async function loadCases(
  files = readdirSync(new URL('cases', import.meta.url)).map((name) => name.slice(0, -3)),
) {
  const cases = [];
  for (const file of files) {
    const { default: list } = await import(`./cases/${file}.js`);
    cases.push(...list.map((benchmark) => ({ ...benchmark, file })));
  }
  return cases;
}

/** Generates the scene the first time. */
export async function scenePath(scene) {
  if (scene === undefined) return undefined;
  const folder = join(SCENE_FOLDER, scene.name);
  if (!existsSync(folder)) {
    const draft = `${folder}.draft`;
    rmSync(draft, { recursive: true, force: true });
    mkdirSync(draft, { recursive: true });
    await scene.make(join(draft, scene.name));
    renameSync(draft, folder);
  }
  return join(folder, scene.name);
}
