// Finds the definitions that an OBJ file needs, in the libraries that it names or in one that took their place.

import { isAscii } from 'node:buffer';
import { quote } from '../../errors.js';
import type { ByteSource } from '../../io/byte-source.js';
import { codePages } from '../../io/names.js';
import { foldedName, stemOf } from '../../io/paths.js';
import type { RelatedFile } from '../../io/related-files.js';
import { checkLimit } from '../../limits.js';
import { pause, shouldPause } from '../../tasks.js';
import type { FormatInput } from '../format.js';
import { decodeName } from '../shared/text.js';
import { readStatements } from './mtl.js';
import { type Definition, isUnderstood } from './pbr.js';

/** Reading MTL takes about this many times as long as decoding as many bytes. */
const MTL_BYTE_COST = 16;

export class Libraries {
  /** Whether one is missing, which explains any material that is. */
  areIncomplete = false;
  readonly #wanted: Map<string, Uint8Array>;
  /** Only those that may be wanted are kept. The first definition of a name counts. */
  readonly #definitions = new Map<string, Definition>();
  readonly #sourcesRead = new Set<ByteSource>();
  readonly #wantsBeyondAscii: boolean;
  #bytesRead = 0;

  /** `wanted` are the names of `usemtl`. */
  constructor(
    private readonly input: FormatInput,
    wanted: Uint8Array[],
  ) {
    this.#wanted = new Map(wanted.map((name) => [decodeName(name), name]));
    this.#wantsBeyondAscii = !wanted.every((name) => isAscii(name));
  }

  /** Without a name, the definition of a model that has only one. */
  definitionOf(name: Uint8Array | undefined): Definition | undefined {
    if (name) return this.#definitions.get(decodeName(name));
    return this.#definitions.size === 1 ? this.#definitions.values().next().value : undefined;
  }

  /** Takes the text of each `mtllib` statement. */
  async read(statements: Uint8Array[]): Promise<void> {
    const { input } = this;
    const faults: string[] = [];
    for (const statement of statements) {
      for (const name of await this.#namesIn(decodeName(statement))) {
        const file = await input.files.find(name, '', input.signal);
        if (typeof file === 'string') faults.push(`the material library ${quote(name)} is left out: ${file}`);
        else await this.#readFile(file);
      }
    }
    const mayBeRenamed = faults.length > 0 || statements.length === 0;
    if (mayBeRenamed && !this.#isSatisfied() && (await this.#readRenamed(faults.length > 0))) return;
    this.areIncomplete = faults.length > 0;
    for (const fault of faults) input.warn('MISSING_MTL', fault);
  }

  #isSatisfied(): boolean {
    return (
      this.#definitions.size > 0 && [...this.#wanted.keys()].every((name) => this.#definitions.has(name))
    );
  }

  /** A `mtllib` statement may list several names, and a name may have spaces, escaped, quoted or bare. */
  async #namesIn(text: string): Promise<string[]> {
    const { files, signal } = this.input;
    const unescaped = (name: string): string => name.replaceAll('\\ ', ' ');
    if (/\.mtl$/i.test(text)) return text.split(/(?<=\.mtl)[ \t]+/i).map(unescaped);
    if (text !== '' && typeof (await files.find(text, '', signal)) !== 'string') return [text];
    return (text.match(/"[^"]*"|(?:\\ |[^ \t])+/g) ?? []).map(unescaped);
  }

  /** Returns whether nothing is missing any more. */
  async #readRenamed(wasNamed: boolean): Promise<boolean> {
    const { input } = this;
    const name = await renamedLibrary(input, wasNamed);
    const file = name && (await input.files.find(name, '', input.signal));
    if (file === undefined || typeof file === 'string') return false;
    const before = [...this.#wanted.keys()].filter((wanted) => !this.#definitions.has(wanted));
    await this.#readFile(file);
    const helped =
      this.#wanted.size === 0
        ? this.#definitions.size === 1
        : before.some((wanted) => this.#definitions.has(wanted));
    if (helped) input.warn('GUESSED_FILE', `${quote(file.path)} is taken for the model's material library`);
    return helped && this.#isSatisfied();
  }

  async #readFile({ source, path, size }: RelatedFile): Promise<void> {
    if (this.#sourcesRead.has(source) || (this.#wanted.size === 0 && this.#definitions.size > 1)) return;
    this.#sourcesRead.add(source);
    this.#bytesRead += size;
    const { limits, signal } = this.input;
    const { file } = source;
    checkLimit(limits, 'maxDecodedBytes', MTL_BYTE_COST * this.#bytesRead, 'bytes for materials', { file });
    const others: Definition[] = [];
    let current: Definition | undefined;
    await readStatements(source, signal, (statement) => {
      if (isUnderstood(statement.keyword)) current?.statements.set(statement.keyword, statement);
      if (statement.keyword !== 'newmtl') return;
      const bytes = Buffer.from(statement.text, 'latin1');
      const name = decodeName(bytes);
      current = this.#definitions.has(name) ? undefined : { name, bytes, path, file, statements: new Map() };
      if (current === undefined) return;
      // Where the model names no material, two tell that there is no only one.
      if (this.#wanted.size === 0 ? this.#definitions.size < 2 : this.#wanted.has(name))
        this.#definitions.set(name, current);
      else if (this.#wantsBeyondAscii && !isAscii(bytes)) others.push(current);
    });
    if (others.length > 0 && !this.#isSatisfied()) await this.#matchAcrossEncodings(others);
  }

  /** An editor may have saved one of the two files as UTF-8, and left the other in its code page. */
  async #matchAcrossEncodings(others: Definition[]): Promise<void> {
    const { textsOf } = await codePages();
    const spellingsOf = (bytes: Uint8Array): string[] => textsOf(bytes).map(({ text }) => text);
    const byName = new Map(others.map((definition) => [definition.name, definition]));
    const bySpelling = new Map<string, Definition>();
    for (const definition of others) {
      if (shouldPause()) await pause(this.input.signal);
      for (const text of spellingsOf(definition.bytes)) bySpelling.set(text, definition);
    }
    for (const [name, bytes] of this.#wanted) {
      if (shouldPause()) await pause(this.input.signal);
      if (this.#definitions.has(name)) continue;
      const match =
        bySpelling.get(name) ??
        spellingsOf(bytes)
          .map((text) => byName.get(text))
          .find(Boolean);
      if (match) this.#definitions.set(name, match);
    }
  }
}

/** One with the model's own name; else, if the model names any, the only one in a folder without other OBJ files. */
async function renamedLibrary(
  { files, signal }: FormatInput,
  wasNamed: boolean,
): Promise<string | undefined> {
  const stem = stemOf(files.name ?? '');
  const names = (await files.neighbours(signal))?.filter((name) => !name.startsWith('._'));
  if (names === undefined) return wasNamed && stem ? `${stem}.mtl` : undefined;
  const isOwn = (name: string): boolean => foldedName(stemOf(name)) === foldedName(stem);
  const libraries = names.filter((name) => /\.mtl(\.gz)?$/i.test(name));
  const isAlone = !names.some((name) => /\.obj(\.gz)?$/i.test(name) && !isOwn(name));
  return libraries.find(isOwn) ?? (wasNamed && isAlone && libraries.length === 1 ? libraries[0] : undefined);
}
