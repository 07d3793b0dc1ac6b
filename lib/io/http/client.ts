// Requests over Node's global agents, which keep connections alive. Loaded only when a URL is opened.
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { abortError, MeshlodeError } from '../../errors.js';
import type { Limits } from '../../limits.js';
import { onAbort } from '../../tasks.js';
import { codeOf, codeOfStatus } from '../faults.js';
import type { ReadableFile } from '../file-system.js';
import {
  DEFAULT_RETRIES,
  DEFAULT_TIMEOUT_MS,
  openRemote,
  PassingFault,
  type Reply,
  timedOut,
} from '../remote-file.js';
import { withoutSecrets } from '../uri.js';

export interface HttpSettings {
  /** The only origin that gets the headers. */
  origin: string;
  headers: Record<string, string>;
  timeout?: number;
  retries?: number;
  limits: Limits;
}

const MOST_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];
const PASSING_ERRORS: unknown[] = ['ECONNRESET', 'ECONNREFUSED', 'EPIPE', 'ETIMEDOUT', 'EAI_AGAIN'];

export async function openUrl(
  url: URL,
  settings: HttpSettings,
  signal?: AbortSignal,
): Promise<{ file: ReadableFile; found: URL }> {
  const { timeout = DEFAULT_TIMEOUT_MS, retries = DEFAULT_RETRIES, limits } = settings;
  let found = url;

  async function get(range: string | undefined, stop?: AbortSignal): Promise<Reply> {
    const request = (target: URL): Promise<IncomingMessage> => {
      const own = target.origin === settings.origin ? settings.headers : {};
      const headers = {
        'user-agent': 'meshlode',
        ...own,
        'accept-encoding': 'identity',
        ...(range && { range }),
      };
      return send(target, headers, timeout, stop);
    };
    const start = found;
    let [response, end] = await follow(start, request);
    // The target of a redirect may be signed for a short time only.
    if (start !== url && [400, 401, 403, 404, 410].includes(response.statusCode ?? 0)) {
      drop(response);
      [response, end] = await follow(url, request);
    }
    const reply = replyOf(response);
    found = end;
    return reply;
  }

  const file = await openRemote({ name: withoutSecrets(url.href), get, retries, timeout, limits }, signal);
  return { file, found };
}

async function follow(
  start: URL,
  request: (url: URL) => Promise<IncomingMessage>,
): Promise<[IncomingMessage, URL]> {
  let url = start;
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    const response = await request(url);
    const { location } = response.headers;
    if (!REDIRECTS.includes(response.statusCode ?? 0) || location === undefined) return [response, url];
    drop(response);
    const next = URL.canParse(location, url.href) ? new URL(location, url) : undefined;
    if (next?.protocol !== 'http:' && next?.protocol !== 'https:') {
      throw new MeshlodeError('FORBIDDEN_URI', 'the server redirects to something that is not an HTTP URL');
    }
    url = next;
  }
  throw new MeshlodeError('NETWORK_ERROR', `the server redirects more than ${MOST_REDIRECTS} times`);
}

function send(
  url: URL,
  headers: Record<string, string>,
  timeout: number,
  signal?: AbortSignal,
): Promise<IncomingMessage> {
  return new Promise<IncomingMessage>((resolve, reject) => {
    const request = (url.protocol === 'https:' ? https : http).get(url, { headers }, (response) => {
      clearTimeout(timer);
      // A failure before anybody reads the body is still there when they do.
      response.on('error', () => {});
      resolve(response);
    });
    const timer = setTimeout(() => request.destroy(timedOut(timeout)), timeout);
    const stopListening = onAbort(signal, () => request.destroy(signal && abortError(signal)));
    request.on('error', (error) => reject(connectionError(error)));
    request.on('close', () => {
      clearTimeout(timer);
      stopListening();
      reject(new PassingFault('NETWORK_ERROR', 'the server closed the connection without an answer'));
    });
  });
}

function connectionError(cause: Error): MeshlodeError {
  if (cause instanceof MeshlodeError) return cause;
  const Fault = PASSING_ERRORS.includes(codeOf(cause)) ? PassingFault : MeshlodeError;
  return new Fault('NETWORK_ERROR', `the request failed: ${cause.message || codeOf(cause)}`, { cause });
}

/** Reading a short body that has arrived keeps its connection for the next request. */
function drop(response: IncomingMessage): void {
  response.resume();
  setImmediate(() => response.complete || response.destroy());
}

function replyOf(response: IncomingMessage): Reply {
  const { statusCode: status = 0, headers } = response;
  if ([200, 206, 416].includes(status)) {
    return {
      status,
      contentRange: headers['content-range'],
      contentEncoding: headers['content-encoding'],
      etag: headers.etag,
      lastModified: headers['last-modified'],
      body: response,
    };
  }
  drop(response);
  const reason = `the server answered ${status} ${http.STATUS_CODES[status] ?? ''}`.trim();
  if (!PASSING_STATUSES.includes(status)) throw new MeshlodeError(codeOfStatus(status), reason);
  const fault = new PassingFault('NETWORK_ERROR', reason);
  const after = headers['retry-after'] ?? '';
  fault.retryAfterMs = (/^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - Date.now()) || 0;
  throw fault;
}
