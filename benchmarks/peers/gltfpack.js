// Debian's native gltfpack, which is quicker than the WebAssembly one from npm.
import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';

const COMMAND = '/usr/bin/gltfpack';

/** Why a case against it must be skipped, if it must. */
export const withoutGltfpack = spawnSync(COMMAND).error && "it needs Debian's native gltfpack";

/** A contender that returns the GLB that it wrote. */
export const gltfpackWith =
  (...flags) =>
  async (path, scratch) =>
  async () => {
    const output = join(scratch, 'out.glb');
    execFileSync(COMMAND, ['-i', path, '-o', output, ...flags]);
    return output;
  };
