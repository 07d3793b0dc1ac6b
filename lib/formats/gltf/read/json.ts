// Parses JSON of any size without holding the event loop: the core cuts it into pieces, and they are joined here.

import { isAscii } from 'node:buffer';
import { locate, MeshlodeError } from '../../../errors.js';
import { checkRoomToParse } from '../../../heap.js';
import { type ByteSource, bytesSource, withInput } from '../../../io/byte-source.js';
import { type JsonScan, scanJson } from '../../../native/json.js';
import { release } from '../../../native/memory.js';
import { pause, shouldPause } from '../../../tasks.js';
import type { FormatInput } from '../../format.js';
import { DataUris } from './data-uris.js';

type Container = Record<string, unknown> | unknown[];
type Piece = [path: (string | null)[], part: Container];

export interface ParsedJson {
  json: unknown;
  dataUris: DataUris;
  /** Of the text, without the base64 of data URIs. */
  bytes: number;
}

/** `start` is where the source begins in its file, for messages. */
export async function parseJson(source: ByteSource, start: number, input: FormatInput): Promise<ParsedJson> {
  const { signal, limits } = input;
  const size = await source.size(signal);
  // Scanning and parsing count as half each.
  const report = (share: number): void =>
    input.options.onProgress?.({ stage: 'parse', done: Math.round(share * size), total: size });
  const onProgress =
    input.options.onProgress && ((done: number): void => report(Math.min(done / size, 1) / 2));

  let scan: JsonScan;
  try {
    scan = await withInput(source, 0, size, signal, (text) =>
      scanJson(text, limits, { cost: size, signal, onProgress }),
    );
  } catch (error) {
    const { code, reason, offset } = locate(error);
    throw offset === undefined || code === 'FILE_CHANGED'
      ? error
      : new MeshlodeError(code, reason, { offset: start + offset });
  }
  const json = await joinPieces(scan.blocks, signal, (share) => report((1 + share) / 2));
  const text = scan.transcoded.length > 0 ? bytesSource(scan.transcoded, source.file) : source;
  let bytes = size;
  for (const payload of scan.payloadSizes) bytes -= 4 * Math.ceil(payload / 3);
  return { json, dataUris: new DataUris(text, scan), bytes };
}

export async function joinPieces(
  blocks: Uint8Array[],
  signal?: AbortSignal,
  onProgress?: (share: number) => void,
): Promise<unknown> {
  let whole: unknown;
  for (const [position, block] of blocks.entries()) {
    for (const line of linesOf(block)) {
      if (whole !== undefined) checkRoomToParse();
      if (shouldPause()) await pause(signal);
      const [path, part]: Piece = JSON.parse(line);
      if (whole === undefined) whole = part;
      else append(whole, path, part);
    }
    release(block);
    onProgress?.((position + 1) / blocks.length);
  }
  return whole;
}

function* linesOf(block: Uint8Array): Generator<string> {
  const text = Buffer.from(block.buffer, block.byteOffset, block.length);
  for (let start = 0; start < text.length; ) {
    const line = text.subarray(start, text.indexOf('\n', start));
    start += line.length + 1;
    // Node 20 decodes UTF-8 many times slower than it copies ASCII.
    yield line.toString(isAscii(line) ? 'latin1' : 'utf8');
  }
}

/** At each level of the path, the part's first member continues the whole's last, and its others are new. */
function append(whole: unknown, path: Piece[0], part: unknown): void {
  const levels: [into: Container, from: Container][] = [];
  for (let [into, from] = [whole, part]; areAlike(into, from); ) {
    levels.push([into, from as Container]);
    if (levels.length > path.length) break;
    const key = path[levels.length - 1];
    [into, from] =
      key === null
        ? [(into as unknown[]).at(-1), (from as unknown[])[0]]
        : [ownValue(into, key), ownValue(from as Container, key)];
  }

  // A repeated key can put something else where the path leads. Then the later value stands, as in JSON.parse.
  for (const [depth, [into, from]] of levels.entries()) {
    const continued = depth + 1 < levels.length;
    if (Array.isArray(from)) {
      pushFrom(continued ? 1 : 0, from, into as unknown[]);
      continue;
    }
    for (const [key, value] of Object.entries(from)) {
      if (continued && key === path[depth]) continue;
      Object.defineProperty(into, key, { value, writable: true, enumerable: true, configurable: true });
    }
  }
}

// Apart, so that V8 need not compile all of `append` for this loop.
function pushFrom(start: number, from: unknown[], into: unknown[]): void {
  for (let i = start; i < from.length; i++) into.push(from[i]);
}

function areAlike(a: unknown, b: unknown): a is Container {
  return (
    typeof a === 'object' &&
    typeof b === 'object' &&
    a !== null &&
    b !== null &&
    Array.isArray(a) === Array.isArray(b)
  );
}

function ownValue(container: Container, key: string): unknown {
  return Object.getOwnPropertyDescriptor(container, key)?.value;
}
