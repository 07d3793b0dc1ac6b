// Serves one file by ranges on loopback, for as long as its parent lives. Answers a message with the bytes sent.
import { createReadStream, statSync } from 'node:fs';
import { createServer } from 'node:http';

const [path] = process.argv.slice(2);
const { size } = statSync(path);
let sent = 0;

const server = createServer((request, response) => {
  const [start, last] = request.headers.range.match(/\d+/g).map(Number);
  const end = Math.min(last, size - 1);
  sent += end - start + 1;
  response.writeHead(206, {
    etag: '"1"',
    'content-length': end - start + 1,
    'content-range': `bytes ${start}-${end}/${size}`,
  });
  createReadStream(path, { start, end, highWaterMark: 2 ** 20 }).pipe(response);
});
server.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('message', () => process.send(sent)).on('disconnect', process.exit);
