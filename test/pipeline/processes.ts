import { spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, vi } from 'vitest';
import { CLI } from '../support/cli.js';

export const PLUGIN = fileURLToPath(new URL('plugin.js', import.meta.url));

/** Starts the command, which does not outlive the test. */
export function start(args, options = {}) {
  const child = spawn(process.execPath, [CLI, ...args], { stdio: ['ignore', 'ignore', 'pipe'], ...options });
  const ended = new Promise((resolve) => child.on('close', (code, signal) => resolve(signal ?? code)));
  onTestFinished(() => void child.kill('SIGKILL'));
  return Object.assign(child, { ended });
}

/** The processes that the puppet node has run in for this input, in order. */
export const startsOf = (input) =>
  existsSync(`${input}.starts`)
    ? readFileSync(`${input}.starts`, 'utf8').split('\n').filter(Boolean).map(Number)
    : [];

export const eventually = (check) => vi.waitFor(check, { timeout: 40_000, interval: 20 });

export const untilStarted = (input, times = 1) =>
  eventually(() => expect(startsOf(input)).toHaveLength(times));
