// The syntax of MTL files. Text has a character for each byte, as no one knows its encoding yet. So only ASCII
// counts as white space: to `trim` and `\s`, 0xA0 does too, which is part of many a letter.
import { isUtf8 } from 'node:buffer';
import { type ByteSource, readChunks } from '../../io/byte-source.js';
import { KiB } from '../../limits.js';
import { pause, shouldPause } from '../../tasks.js';
import { decodeName, decodeRoughly, utf16OrderOf } from '../shared/text.js';

/** A statement such as `map_Kd -s 2 2 wood grain.png`. */
export interface TextureMap {
  /** As `files.find` takes it. */
  file: string;
  /** By name without the dash, in lower case. */
  options: Map<string, string[]>;
}

export interface Statement {
  /** In lower case. */
  keyword: string;
  text: string;
  line: number;
}

/** No statement needs more, and the rest of a longer one is dropped. */
const LONGEST_LINE = 8 * KiB;

/** How many values an option takes at most. Those that take several take numbers. */
const OPTION_VALUES: ReadonlyMap<string, number> = new Map([
  ...['blendu', 'blendv', 'bm', 'boost', 'cc', 'clamp', 'colorspace', 'imfchan', 'texres', 'type'].map(
    (name): [string, number] => [name, 1],
  ),
  ['mm', 2],
  ['o', 3],
  ['s', 3],
  ['t', 3],
]);

const isBlank = (character: string): boolean => character <= ' ';

function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && isBlank(text[start])) start++;
  while (end > start && isBlank(text[end - 1])) end--;
  return text.slice(start, end);
}

/** In Shift-JIS, GBK and Big5, the second byte of a character may be that of a backslash. */
function isContinued(line: string): boolean {
  return line.endsWith('\\') && !(line[line.length - 2] > '\x80' && !isUtf8(Buffer.from(line, 'latin1')));
}

async function* linesOf(source: ByteSource, signal: AbortSignal): AsyncGenerator<string[]> {
  let order: ReturnType<typeof utf16OrderOf>;
  let rest: string | undefined;
  const decode = (line: string): string => (order ? Buffer.from(line).toString('latin1') : line);
  let afterReturn = false;
  for await (const chunk of readChunks(source, signal, 32 * KiB)) {
    if (rest === undefined) order = utf16OrderOf(chunk);
    const text = decodeRoughly(chunk, order);
    const lines = ((rest ?? '') + text.slice(afterReturn && text[0] === '\n' ? 1 : 0)).split(/\r\n?|\n/);
    afterReturn = text.endsWith('\r');
    rest = (lines.pop() as string).slice(0, LONGEST_LINE);
    yield lines.map((line) => decode(line.slice(0, LONGEST_LINE)));
  }
  // The empty line ends a last statement that asks to be continued.
  yield [decode(rest ?? ''), ''];
}

/** Comments and continued lines follow the rules of native/core/formats/obj/chunk.cc, so that names match. */
export async function readStatements(
  source: ByteSource,
  signal: AbortSignal,
  visit: (statement: Statement) => void,
): Promise<void> {
  let line = 0;
  let continued = '';
  for await (const lines of linesOf(source, signal)) {
    if (shouldPause()) await pause(signal);
    for (const physical of lines) {
      line++;
      const whole = trimmed((continued + physical).slice(0, LONGEST_LINE));
      continued = isContinued(whole) && !physical.includes('#') ? `${whole.slice(0, -1)} ` : '';
      if (continued !== '' || whole === '' || whole[0] === '#') continue;
      const [keyword] = whole.split(/[^!-\xff]/, 1);
      const text = trimmed(whole.slice(keyword.length));
      const comment = text.search(/[ \t]#(?!\d)|^#([ \t]|$)/);
      visit({
        keyword: keyword.toLowerCase(),
        text: comment === -1 ? text : trimmed(text.slice(0, comment)),
        line,
      });
    }
  }
}

/** NaN unless the word is a finite number, with a decimal point or comma. */
export function numberOf(word: string | undefined): number {
  const value = word ? Number(word.replace(',', '.')) : Number.NaN;
  return Number.isFinite(value) ? value : Number.NaN;
}

/** The words of up to three numbers, which commas may part. */
export function wordsOfNumbers(text: string): string[] {
  return /^[^\s,]+,[^\s,]+,[^\s,]+$/.test(text) ? text.split(',') : text.split(/,\s+|\s+(?:,\s+)?/, 3);
}

/** Options may come before or after the file name, which may have spaces. */
export function parseTextureMap(text: string): TextureMap {
  const words = [...text.matchAll(/[!-\xff]+/g)];
  const options = new Map<string, string[]>();
  let [start, end] = [text.length, 0];
  for (let at = 0; at < words.length; ) {
    const { 0: word, index } = words[at++];
    const name = word.slice(1).toLowerCase();
    const most = word[0] === '-' ? OPTION_VALUES.get(name) : undefined;
    if (most === undefined) {
      [start, end] = [Math.min(start, index), index + word.length];
      continue;
    }
    const values: string[] = [];
    // The last word is the file, if there has been none.
    const last = end === 0 ? words.length - 1 : words.length;
    while (values.length < most && at < last && (most === 1 || !Number.isNaN(numberOf(words[at][0])))) {
      values.push(words[at++][0].toLowerCase());
    }
    options.set(name, values);
  }
  return { file: decodeName(Buffer.from(text.slice(start, Math.max(start, end)), 'latin1')), options };
}
