// Looks for a file that is not where a model says: under another spelling, or where people put textures.
import { posix } from 'node:path';
import type { FileContext } from '../../context.js';
import { MeshlodeError, quote, throwIfAborted } from '../../errors.js';
import { pause, shouldPause } from '../../tasks.js';
import type { CodePage } from '../code-pages.js';
import type { FileSystem } from '../file-system.js';
import { codePages, isAbsoluteName, placesOf } from '../names.js';
import { bareName, foldedName, isInside, joinPath, stemOf } from '../paths.js';
import type { Scope } from '../uri.js';
import { type Listing, listingOf } from './listing.js';

export interface SearchArea {
  fs: FileSystem;
  scope: Scope;
  /** The name of the model's own file. */
  model: string | undefined;
  isArchive: boolean;
  context: FileContext;
}

export interface Wanted {
  /** As written. Bytes that are not UTF-8 are here as Latin-1. */
  name: string;
  /** The file that names it, relative to the model. */
  namedIn: string;
  signal: AbortSignal | undefined;
}

interface Spelling {
  text: string;
  /** The code pages in which the name reads so. */
  pages: CodePage[];
}

interface Guess extends Spelling {
  /** Relative to the model. */
  path: string;
}

const TEXTURE_FOLDERS = ['textures', 'texture', 'tex', 'maps', 'images'];
const ANY_MODEL = /\.(gltf|glb|vrm|obj|ply|stl|drc|fbx|dae|3ds)(\.gz)?$/i;
const MOST_LEVELS_UP = 3;
/** A search costs far more than the line of a file that asks for it. */
const MOST_FAILED_SEARCHES = 256;
const LONGEST_NAME = 1024;

export class FileSearch {
  /** Those in which the names found so far match their files. */
  pages: CodePage[] | undefined;
  readonly #listing: Listing;
  readonly #folder: string;
  #failures = 0;

  constructor(private readonly area: SearchArea) {
    this.#listing = listingOf(area.fs, area.scope.folders, area.isArchive);
    this.#folder = area.scope.folders[0] ?? '.';
  }

  neighbours(signal?: AbortSignal): Promise<string[] | undefined> {
    return this.#listing.filesIn(this.#folder, signal);
  }

  /** Gives what `open` makes of the best guess, which it gets relative to the model, and warns of it. */
  async find<T>(wanted: Wanted, open: (path: string) => Promise<T>): Promise<T | undefined> {
    const { name, signal } = wanted;
    if (this.#failures >= MOST_FAILED_SEARCHES || name.length > LONGEST_NAME) return undefined;
    const spellings = await spellingsOf(name);
    const isListed = (await this.neighbours(signal)) !== undefined;
    const listed = isListed ? await this.#lookUp(wanted, spellings) : undefined;
    if (listed) return this.#accept(listed, await open(listed.path));
    // Even after a listing one is tried, since a batch redoes a model when a file that it missed appears.
    for (const guess of blindGuesses(wanted, isListed ? spellings.slice(0, 1) : spellings)) {
      const found = await open(guess.path).catch(() => throwIfAborted(signal));
      if (found) return this.#accept(guess, found);
    }
    this.#failures++;
    return undefined;
  }

  #accept<T>({ path, text, pages }: Guess, found: T): T {
    const agreed = pages.filter((page) => this.pages?.includes(page) ?? true);
    if (agreed.length > 0) this.pages = agreed;
    const how = text === path ? 'by reading its name in another code page' : `as ${quote(path)}`;
    this.area.context.warn('GUESSED_FILE', `the file ${quote(text)} was found ${how}`);
    return found;
  }

  async #lookUp(wanted: Wanted, spellings: Spelling[]): Promise<Guess | undefined> {
    for (const place of await this.#places(wanted)) {
      const guesses: Guess[] = [];
      for (const spelling of spellings) {
        const path = await this.#firstOf(place(spelling.text), wanted.signal);
        if (path) guesses.push({ ...spelling, path });
      }
      // Where the file's name has the same bytes, every code page matches, and so none is told.
      const pages = guesses.flatMap((guess) => (guess.path === guesses[0].path ? guess.pages : []));
      if (guesses.length > 0) return { ...guesses[0], pages };
    }
    return undefined;
  }

  /** The first of the paths that is listed, as it is spelt there. */
  async #firstOf(paths: string[], signal?: AbortSignal): Promise<string | undefined> {
    const relative = (path: string): string =>
      posix.relative(`/${bareName(this.#folder)}`, `/${bareName(path)}`);
    for (const path of paths.filter((other) => !isAbsoluteName(other))) {
      if (shouldPause(16)) await pause(signal);
      const matches =
        (await this.#listing.spellingsOf(joinPath(this.#folder, path), signal))?.map(relative) ?? [];
      if (matches.includes(path)) return path;
      if (matches.length === 1) return matches[0];
      if (matches.length === 0) continue;
      const names = matches.sort().slice(0, 5).map(quote).join(', ');
      throw new MeshlodeError('NOT_FOUND', `no such file, and it may mean any of ${names}`);
    }
    return undefined;
  }

  /** Nearest first. Only a folder for textures is shared with other models. */
  async #places({ name, namedIn, signal }: Wanted): Promise<((text: string) => string[])[]> {
    const stem = stemOf(this.area.model ?? '');
    const isOther = (file: string): boolean =>
      ANY_MODEL.test(file) && foldedName(stemOf(file)) !== foldedName(stem);
    // The folder in a name may be all that tells this model's "a/skin.png" from another's "skin.png".
    const mayShorten = isAbsoluteName(name) || !(await this.neighbours(signal))?.some(isOther);
    const pathsFrom = (from: string, text: string): string[] => {
      const { whole, shortened } = placesOf(text, from);
      return [...new Set(mayShorten ? [...whole, ...shortened] : whole)];
    };
    const below = (folder: string) => (text: string) =>
      pathsFrom('', text)
        .filter((path) => !isAbsoluteName(path) && !path.startsWith('../'))
        .map((path) => posix.join(folder, path));

    const places = ['', '.gz'].map((suffix) => (text: string) => pathsFrom(namedIn, text + suffix));
    const folders = [...TEXTURE_FOLDERS, ...(stem ? [`${stem}_textures`, `${stem}.fbm`] : [])];
    for (const near of new Set([posix.dirname(namedIn), '.']))
      places.push(...folders.map((folder) => below(posix.join(near, folder))));
    for (let up = '..'; up.length < 3 * MOST_LEVELS_UP; up += '/..') {
      const parent = joinPath(this.#folder, up);
      if (!this.area.scope.folders.some((folder) => folder === parent || isInside(folder, parent))) break;
      places.push(...TEXTURE_FOLDERS.map((folder) => below(`${up}/${folder}`)));
      if (!(await this.#listing.filesIn(parent, signal))?.some((file) => ANY_MODEL.test(file)))
        places.push(below(up));
    }
    return places;
  }
}

/** Where nothing can be listed, as on a web server, each guess costs a request. */
function* blindGuesses({ name, namedIn }: Wanted, spellings: Spelling[]): Generator<Guess> {
  for (const spelling of spellings) {
    const { whole, shortened } = placesOf(spelling.text, namedIn);
    const path = isAbsoluteName(name) ? shortened[shortened.length - 1] : whole[0];
    if (spelling.text !== name) yield { ...spelling, path };
  }
  const [likeliest] = spellings;
  if (/^[^/\\]+\.(png|jpe?g|webp|tga|bmp)$/i.test(likeliest.text))
    yield { ...likeliest, path: `textures/${likeliest.text}` };
}

/** Likeliest first. A name that came as UTF-8 may be that by chance. */
async function spellingsOf(name: string): Promise<Spelling[]> {
  if (/^[\0-\x7f]*$/.test(name)) return [{ text: name, pages: [] }];
  const isBytes = /^[\0-\xff]*$/.test(name);
  const pagesOf = new Map<string, CodePage[]>(isBytes ? [] : [[name, []]]);
  for (const { text, page } of (await codePages()).readingsOf(Buffer.from(name, isBytes ? 'latin1' : 'utf8')))
    pagesOf.set(text, [...(pagesOf.get(text) ?? []), page]);
  if (!pagesOf.has(name)) pagesOf.set(name, []);
  return [...pagesOf].map(([text, pages]) => ({ text, pages }));
}
