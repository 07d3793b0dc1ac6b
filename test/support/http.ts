import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/** Answers with the range that was asked for. */
export function sendRange(request, response, content, headers = {}) {
  const bytes = Buffer.isBuffer(content) ? content : Buffer.from(content);
  const [, start, end] = /^bytes=(\d+)-(\d+)$/.exec(request.headers.range ?? '')?.map(Number) ?? [];
  if (start === undefined) return response.writeHead(200, headers).end(bytes);
  if (start >= bytes.length)
    return response.writeHead(416, { 'content-range': `bytes */${bytes.length}` }).end();
  const part = bytes.subarray(start, end + 1);
  const range = `bytes ${start}-${start + part.length - 1}/${bytes.length}`;
  return response
    .writeHead(206, { 'content-range': range, 'content-length': part.length, ...headers })
    .end(part);
}

export const staticFiles = (files) => (request, response) => {
  const content = files[decodeURIComponent(request.url.split('?')[0].slice(1))];
  return content === undefined ? response.writeHead(404).end() : sendRange(request, response, content);
};

/** A web server on loopback, for the current test. */
export async function serve(handle) {
  const requests = [];
  const sockets = [];
  const server = createServer((request, response) => handle(request, response, requests.push(request)));
  server.on('connection', (socket) => sockets.push(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  const bytesSent = () => sockets.reduce((sum, socket) => sum + socket.bytesWritten, 0);
  return { url: `http://127.0.0.1:${server.address().port}`, server, requests, sockets, bytesSent };
}
