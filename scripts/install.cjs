// Uses a prebuild if one loads, and otherwise compiles, on every core. The compiler's pages show only if it fails.
const { spawn } = require('node:child_process');

const PROGRESS_MS = 60_000;

const build = spawn(process.execPath, [require.resolve('node-gyp-build/bin.js')], {
  env: { JOBS: 'max', ...process.env },
  stdio: ['ignore', 'pipe', 'pipe'],
});
const started = Date.now();
const output = [];
const say = (text) => console.log(`meshlode: ${text}`);
const seconds = () => Math.round((Date.now() - started) / 1000);

for (const stream of [build.stdout, build.stderr]) {
  stream.on('data', (chunk) => {
    if (output.push(chunk) === 1) say('compiling the C++ core, which takes a few minutes');
  });
}
setInterval(() => say(`still compiling, after ${seconds()} s`), PROGRESS_MS).unref();

build.on('close', (code) => {
  process.exitCode = code ?? 1;
  if (code !== 0) process.stderr.write(Buffer.concat(output));
  if (output.length > 0)
    say(
      code === 0
        ? `compiled in ${seconds()} s`
        : 'the build failed; it needs Python, make and a C++20 compiler',
    );
});
