// Headless Chromium on SwiftShader, for the tests and the benchmarks: what a viewer would draw.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { basename, delimiter, dirname, extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const HERE = dirname(fileURLToPath(import.meta.url));

const executablePath =
  process.env.MESHLODE_CHROMIUM ??
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => ['chromium', 'google-chrome'].map((name) => join(folder, name)))
    .find(existsSync);

/** For `describe.skipIf(!hasChromium)`. */
export const hasChromium = executablePath !== undefined;

const FLAGS = [
  '--use-angle=swiftshader',
  '--enable-unsafe-swiftshader',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

const IMPORTS = {
  three: '/modules/three/build/three.module.js',
  'three/addons/': '/modules/three/examples/jsm/',
  'three/': '/modules/three/',
  '3d-tiles-renderer': '/modules/3d-tiles-renderer/build/index.js',
  '3d-tiles-renderer/plugins': '/modules/3d-tiles-renderer/build/index.plugins.js',
  viewer: '/support/browser-page.js',
};

const PAGE = `<!doctype html><link rel="icon" href="data:,">
<script type="importmap">${JSON.stringify({ imports: IMPORTS })}</script>
<script>globalThis.load = (name) => import(name);</script>`;

const TYPES = { '.js': 'text/javascript', '.wasm': 'application/wasm', '.html': 'text/html' };

/** Serves `/NAME/…` from `roots.get(NAME)`: a folder, or the contents of files by name. */
async function startServer(roots) {
  const server = createServer(async (request, response) => {
    try {
      const [, name, ...rest] = new URL(request.url, 'http://127.0.0.1').pathname.split('/');
      const [root, path] = [roots.get(name), decodeURIComponent(rest.join('/'))];
      if (path.split(/[/\\]/).includes('..')) throw new Error('outside its folder');
      const body = Buffer.from(typeof root === 'string' ? await readFile(join(root, path)) : root[path]);
      response
        .writeHead(200, { 'content-type': TYPES[extname(path)] ?? 'application/octet-stream' })
        .end(body);
    } catch {
      response.writeHead(404).end();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

/** Starting takes seconds, and so does the first picture: share one among a file's tests, and `close` it. */
export async function startBrowser() {
  const roots = new Map([
    ['page', { 'index.html': PAGE }],
    ['support', HERE],
    ['modules', join(HERE, '../../node_modules')],
  ]);
  const { launch } = await import('puppeteer-core');
  const browser = await launch({ executablePath, args: FLAGS, pipe: true, protocolTimeout: 600_000 });
  const server = await startServer(roots);
  const origin = `http://127.0.0.1:${server.address().port}`;
  const [page] = await browser.pages();
  const messages = [];
  page.on(
    'console',
    (message) => ['warn', 'error'].includes(message.type()) && messages.push(message.text()),
  );
  page.on('pageerror', (error) => messages.push(error.message));
  await page.goto(`${origin}/page/index.html`);

  /** The URL, with a last slash, of a folder or of files given as `{ name: bytes }`. */
  function serve(root) {
    const name = `files-${roots.size}`;
    roots.set(name, root);
    return `${origin}/${name}/`;
  }

  /**
   * Runs a function in the page. There, `await load(name)` imports 'three', 'three/addons/…',
   * '3d-tiles-renderer', '3d-tiles-renderer/plugins', or 'viewer', which is browser-page.js.
   */
  const run = (task, ...values) => page.evaluate(task, ...values);

  /** The same for a function that returns the viewer's `snapshot`: gives sRGB bytes with alpha, from the top. */
  async function picture(task, ...values) {
    const { base64, ...rest } = await run(task, ...values);
    return { ...rest, data: Buffer.from(base64, 'base64') };
  }

  /** Draws the path of a glTF or GLB file, or the bytes of one. For the options, see the viewer's `draw`. */
  function draw(model, options = {}) {
    const url =
      typeof model === 'string'
        ? serve(dirname(model)) + encodeURIComponent(basename(model))
        : `${serve({ model })}model`;
    return picture(async (...values) => (await load('viewer')).draw(...values), url, options);
  }

  async function close() {
    await browser.close();
    server.closeAllConnections();
    await once(server.close(), 'close');
  }

  /** `messages` gathers the page's warnings and errors. */
  return { draw, picture, run, serve, close, messages, page };
}

/** Between two pictures of one size, each laid on grey: the mean and the greatest difference, from 0 to 255. */
export function difference(a, b) {
  const onGrey = (data, at) => 128 + ((data[at] - 128) * data[at | 3]) / 255;
  let [sum, count, greatest] = [0, 0, 0];
  for (let at = 0; at < a.data.length; at++) {
    // The empty background would flatter the mean.
    if (at % 4 === 3 || a.data[at | 3] + b.data[at | 3] === 0) continue;
    const gap = Math.abs(onGrey(a.data, at) - onGrey(b.data, at));
    [sum, count, greatest] = [sum + gap, count + 1, Math.max(greatest, gap)];
  }
  if (count === 0) throw new Error('both pictures are empty');
  return { mean: sum / count, greatest };
}
