// Where the URIs of a model on a web server lead.
import { folderOf, isInside, normalizePath } from '../paths.js';
import { encodeName, forbidden, isHttpUrl, percentDecode, type Scope } from '../uri.js';

/**
 * `bases` are the URLs of the model: where a redirect led, then what the caller gave.
 * `allowed` are further folders, on any origin.
 */
export function urlScope(bases: readonly URL[], allowed: readonly URL[]): Scope {
  return {
    folders: [],
    pathsOf(reference: string, literal: boolean): string[] {
      const relative = escaped(reference.replaceAll('\\', '/'), literal);
      const urls = bases.flatMap((base) => {
        if (!URL.canParse(relative, base.href)) return [];
        const url = new URL(relative, base);
        url.hash = '';
        if (!isBelow(base, url)) return allowed.some((folder) => isBelow(folder, url)) ? [url.href] : [];
        // Some signatures cover a whole folder, and others would be refused on any file but their own.
        return url.search === '' ? [url.href, url.href + base.search] : [url.href];
      });
      if (urls.length > 0) return [...new Set(urls)];
      throw forbidden(reference, "it leads out of the model's origin and folder (http.allow widens that)");
    },
  };
}

function escaped(reference: string, literal: boolean): string {
  return literal && !isHttpUrl(reference)
    ? encodeName(reference)
    : reference.replace(/%(?![\da-f]{2})/gi, '%25');
}

/** Both as written and as a server may read it, with escaped slashes and `..;` taken for what they hide. */
function isBelow(base: URL, url: URL): boolean {
  const folder = new URL('.', base).pathname;
  const unveiled = (path: string): string =>
    percentDecode(path)
      .replaceAll('\\', '/')
      .replace(/;[^/]*/g, '');
  return (
    url.origin === base.origin &&
    isHttpUrl(url.href) &&
    url.pathname.startsWith(folder) &&
    isInside(folderOf(unveiled(folder)), normalizePath(unveiled(url.pathname)))
  );
}
