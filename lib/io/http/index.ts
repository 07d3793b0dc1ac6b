import { checkArgument, checkWholeNumber, MeshlodeError } from '../../errors.js';
import { lazy } from '../../lazy.js';
import { DEFAULT_LIMITS, type Limits } from '../../limits.js';
import type { FileSystem, ReadableFile } from '../file-system.js';
import { encodeName, isHttpUrl, percentDecode, withoutSecrets } from '../uri.js';

const client = lazy(() => import('./client.js'));

/** How files are fetched over HTTP and HTTPS. */
export interface HttpOptions {
  /** Sent to the origin of the URL that you give, and never to another, even after a redirect. */
  headers?: Record<string, string>;
  /** Milliseconds that the server may stay silent. Default: 30,000. */
  timeout?: number;
  /** Further tries of a request after a time-out, a broken connection or a status such as 503. Default: 3. */
  retries?: number;
  /** Downloads each file whole, in one request, for URLs that work only once. Default: false, which reads by range. */
  singleRequest?: boolean;
}

/**
 * Files on a web server, read by range. A path is a name below the folder `base`, or a whole URL.
 * `open('https://…')` needs none of this; it is for sharing settings, or for wrapping.
 *
 * @example
 * const fs = httpFileSystem('https://example.com/models/', { headers: { authorization: token } });
 * const asset = await open('city.glb', { fs });
 */
export function httpFileSystem(base: string | URL, options: HttpOptions = {}): FileSystem {
  return httpFiles(folderUrl(base, 'base'), options, DEFAULT_LIMITS);
}

/** Where the files that were redirected came from in the end. */
export const redirectTargets = new WeakMap<ReadableFile, URL>();

export function httpFiles(base: URL, options: HttpOptions, limits: Limits): FileSystem {
  checkHttpOptions(options);
  const { timeout, retries, singleRequest } = options;
  const settings = {
    origin: base.origin,
    headers: headersFor(base, options),
    timeout,
    retries,
    singleRequest,
    limits,
  };
  return {
    async open(path: string, signal?: AbortSignal): Promise<ReadableFile> {
      const url = isHttpUrl(path)
        ? parseHttpUrl(path, 'path')
        : new URL(`./${encodeName(path)}${base.search}`, base);
      if (url.origin === base.origin) Object.assign(url, { username: '', password: '' });
      const { openUrl } = await client();
      const { file, found } = await openUrl(url, settings, signal);
      if (found !== url) redirectTargets.set(file, found);
      return file;
    },
  };
}

export function parseHttpUrl(url: string | URL, argument: string): URL {
  const text = String(url);
  const valid = isHttpUrl(text) && URL.canParse(text);
  checkArgument(valid, argument, 'an HTTP or HTTPS URL', withoutSecrets(text));
  return new URL(text);
}

/** The URL as a folder, whether or not it ends in a slash. */
export function folderUrl(folder: string | URL, argument: string): URL {
  const url = parseHttpUrl(folder, argument);
  if (!url.pathname.endsWith('/')) url.pathname += '/';
  return url;
}

function checkHttpOptions(options: HttpOptions): void {
  checkArgument(typeof options === 'object' && options !== null, 'http', 'an object', options);
  const { timeout = 1, retries = 0, headers = {}, singleRequest = false } = options;
  checkArgument(typeof singleRequest === 'boolean', 'http.singleRequest', 'true or false', singleRequest);
  const isDelay = typeof timeout === 'number' && timeout > 0 && timeout < 2 ** 31;
  checkArgument(isDelay, 'http.timeout', 'milliseconds above 0 and below 2^31', timeout);
  checkWholeNumber('http.retries', retries, 0);
  checkArgument(typeof headers === 'object' && headers !== null, 'http.headers', 'an object', typeof headers);
}

function headersFor({ username, password }: URL, { headers = {} }: HttpOptions): Record<string, string> {
  const result: Record<string, string> = {};
  if (username || password) {
    result.authorization = `Basic ${Buffer.from(percentDecode(`${username}:${password}`)).toString('base64')}`;
  }
  for (const [name, value] of headerEntries(headers)) {
    // The value may be a secret, so the message does not show it.
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || typeof value !== 'string' || /[^\t -~\x80-\xff]/.test(value)) {
      throw new MeshlodeError('INVALID_ARGUMENT', `the header ${name} is not valid in HTTP`);
    }
    result[name.toLowerCase()] = value;
  }
  return result;
}

/** People also pass a `Headers` object, or a Map. */
export function headerEntries(headers: Record<string, string>): Iterable<[string, string]> {
  return Symbol.iterator in headers ? (headers as unknown as Headers) : Object.entries(headers);
}
