// Requests over Node's global agents, or a proxy's, which keep connections alive. Loaded only when a URL is opened.
import http, { type IncomingMessage, type RequestOptions } from 'node:http';
import https from 'node:https';
import { abortError, MeshlodeError } from '../../errors.js';
import type { Limits } from '../../limits.js';
import { onAbort } from '../../tasks.js';
import { codeOf, codeOfStatus, Refusal } from '../faults.js';
import type { ReadableFile } from '../file-system.js';
import {
  DEFAULT_RETRIES,
  DEFAULT_TIMEOUT_MS,
  downloadRemote,
  openRemote,
  PassingFault,
  type Reply,
  timedOut,
} from '../remote-file.js';
import { withoutSecrets } from '../uri.js';
import { proxyAgentFor, type TunnelOptions } from './proxy.js';

export interface HttpSettings {
  /** The only origin that gets the headers. */
  origin: string;
  headers: Record<string, string>;
  timeout?: number;
  retries?: number;
  singleRequest?: boolean;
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
  const { timeout = DEFAULT_TIMEOUT_MS, retries = DEFAULT_RETRIES, singleRequest, limits } = settings;
  let found = url;

  async function get(range: string | undefined, stop?: AbortSignal): Promise<Reply> {
    const request = async (target: URL): Promise<IncomingMessage> => {
      const own = target.origin === settings.origin ? settings.headers : {};
      const headers = {
        'user-agent': 'meshlode',
        ...own,
        'accept-encoding': 'identity',
        ...(range && { range }),
      };
      return send(target, { headers, agent: await proxyAgentFor(target) }, timeout, stop);
    };
    const start = found;
    let [response, end] = await follow(start, request);
    // The target of a redirect may be signed for a short time only.
    if (start !== url && [400, 401, 403, 404, 409, 410].includes(response.statusCode ?? 0)) {
      drop(response);
      [response, end] = await follow(url, request);
    }
    const reply = replyOf(response);
    found = end;
    return reply;
  }

  const remote = { name: withoutSecrets(url.href), get, retries, timeout, limits };
  const file = await (singleRequest ? downloadRemote : openRemote)(remote, signal);
  return { file, found };
}

async function follow(
  start: URL,
  request: (url: URL) => Promise<IncomingMessage>,
): Promise<[IncomingMessage, URL]> {
  let url = start;
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    const response = await request(url);
    // Node gives a header's bytes as Latin-1, and servers put raw UTF-8 there.
    const location = response.headers.location?.replace(
      /[\x80-\xff]/g,
      (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
    );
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
  options: RequestOptions,
  timeout: number,
  signal?: AbortSignal,
): Promise<IncomingMessage> {
  return new Promise<IncomingMessage>((resolve, reject) => {
    const tunnel = options.agent ? new AbortController() : undefined;
    const tunnelled: RequestOptions & TunnelOptions = { ...options, tunnelSignal: tunnel?.signal };
    const request = (url.protocol === 'https:' ? https : http).get(url, tunnelled, (response) => {
      clearTimeout(timer);
      // A failure before anybody reads the body is still there when they do.
      response.on('error', () => {});
      resolve(response);
    });
    const giveUp = (error: MeshlodeError): void => {
      reject(error);
      if (request.socket === null) tunnel?.abort();
      request.destroy(error);
    };
    const timer = setTimeout(() => giveUp(timedOut(timeout)), timeout);
    const stopListening = onAbort(signal, () => giveUp(abortError(signal as AbortSignal)));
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
  if ([200, 203, 206, 416].includes(status)) {
    return {
      // A proxy or mirror that may have changed the headers says 203.
      status: status === 203 ? 200 : status,
      contentRange: headers['content-range'],
      contentEncoding: headers['content-encoding'],
      etag: headers.etag,
      lastModified: headers['last-modified'],
      body: response,
    };
  }
  drop(response);
  const reason = `the server answered ${status} ${http.STATUS_CODES[status] ?? ''}`.trim();
  const cause = new Refusal(reason);
  if (!PASSING_STATUSES.includes(status)) throw new MeshlodeError(codeOfStatus(status), reason, { cause });
  const fault = new PassingFault('NETWORK_ERROR', reason, { cause });
  const after = headers['retry-after'] ?? '';
  fault.retryAfterMs = (/^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - Date.now()) || 0;
  throw fault;
}
