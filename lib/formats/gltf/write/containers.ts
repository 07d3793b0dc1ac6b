// The three ways to store a document with its data: GLB, JSON with files beside it, and JSON with data URIs.

import { MeshlodeError } from '../../../errors.js';
import { jsonPieces, Placeholder, weigh } from '../../../gltf/stringify.js';
import type { Gltf } from '../../../gltf/types.js';
import { type ByteRange, readChunks, sliceSource } from '../../../io/byte-source.js';
import type { OutputFile, Piece } from '../../../io/output/file.js';
import { MiB } from '../../../limits.js';
import { alignToWord } from '../../../native/accessors.js';
import { totalLength } from '../../../native/input.js';
import { allocate, release } from '../../../native/memory.js';
import { encodeBase64 } from '../../../native/pack.js';
import { pause, shouldPause } from '../../../tasks.js';
import type { FormatOutput } from '../../format-output.js';
import { CHUNK_BIN, CHUNK_JSON, GLB_MAGIC, GLB_PREAMBLE_BYTES } from '../glb.js';
import { base64File } from './base64-file.js';
import type { Body, BodyTarget } from './body.js';

export interface Container extends BodyTarget {
  readonly kind: 'glb' | 'separate' | 'embedded';
  /** Stores data outside the body. Returns the value for its `uri`. */
  attach(data: ByteRange, type: { mimeType: string; extension: string }, label?: string): Promise<string>;
  /** Writes the finished document, whose first buffer is the body if that is not empty. */
  finish(gltf: Gltf, body: Body): Promise<void>;
}

export const BINARY = { mimeType: 'application/octet-stream', extension: 'bin' } as const;

/** A URI in the document, whose payload is streamed when the JSON gets there. */
class DataUri extends Placeholder {
  constructor(
    readonly mimeType: string,
    readonly data: ByteRange,
  ) {
    super();
  }
}

const dataUri = (data: ByteRange, mimeType: string): string =>
  new DataUri(mimeType, data) as unknown as string;

async function writeJson(
  pieces: Iterable<string | Placeholder>,
  file: OutputFile,
  signal: AbortSignal,
): Promise<void> {
  for (const piece of pieces) {
    if (!(piece instanceof DataUri)) {
      await file.write(piece as string);
      continue;
    }
    await file.write(JSON.stringify(`data:${piece.mimeType};base64,`).slice(0, -1));
    const payload = base64File(file, signal);
    await payload.write(piece.data);
    await payload.end();
    await file.write('"');
  }
}

// Larger documents are not read by people.
const INDENTED_VALUES = 50_000;

export class SeparateGltf implements Container {
  readonly kind = 'separate';
  #bin: OutputFile | undefined;

  constructor(private readonly output: FormatOutput) {}

  async write(pieces: Piece[]): Promise<void> {
    this.#bin ??= await this.output.files.sidecar(BINARY.extension);
    await this.#bin.write(pieces);
  }

  async attach(data: ByteRange, { extension }: { extension: string }, label?: string): Promise<string> {
    const file = await this.output.files.sidecar(extension, label);
    await file.write(data);
    await file.end();
    return file.uri;
  }

  async finish(gltf: Gltf, body: Body): Promise<void> {
    await body.flush();
    if (this.#bin && gltf.buffers) gltf.buffers[0].uri = this.#bin.uri;
    const { files, signal } = this.output;
    const isSmall = weigh(gltf, INDENTED_VALUES) < Infinity;
    await writeJson(isSmall ? [JSON.stringify(gltf, null, 2)] : jsonPieces(gltf), files.main, signal);
    await files.main.write('\n');
  }
}

/** The buffer comes before the rest of the document, so it need not wait for it. */
export class EmbeddedGltf implements Container {
  readonly kind = 'embedded';
  #payload: OutputFile | undefined;

  constructor(
    private readonly output: FormatOutput,
    private readonly draft: Pick<Gltf, 'asset'>,
  ) {}

  async write(pieces: Piece[]): Promise<void> {
    const { files, signal } = this.output;
    if (this.#payload === undefined) {
      await writeJson(['{"asset":', ...jsonPieces(this.draft.asset)], files.main, signal);
      await files.main.write(`,"buffers":[{"uri":"data:${BINARY.mimeType};base64,`);
      this.#payload = base64File(files.main, signal);
    }
    await this.#payload.write(pieces);
  }

  async attach(data: ByteRange, { mimeType }: { mimeType: string }): Promise<string> {
    return dataUri(data, mimeType);
  }

  async finish(gltf: Gltf, body: Body): Promise<void> {
    const { files, signal } = this.output;
    await body.flush();
    await this.#payload?.end();
    await writeJson(this.#payload ? afterPayload(gltf) : jsonPieces(gltf), files.main, signal);
    await files.main.write('\n');
  }
}

function* afterPayload({ asset: _written, buffers = [], ...rest }: Gltf): Generator<string | Placeholder> {
  const payload = new Placeholder();
  const pieces = jsonPieces({ buffers: [{ uri: payload, ...buffers[0] }, ...buffers.slice(1)], ...rest });
  while (pieces.next().value !== payload);
  yield '"';
  yield* pieces;
}

const LONGEST_GLB = 2 ** 32 - 1;
const CHUNK_HEADER_BYTES = 8;
/** The data must be this many times larger than the padding that saves moving it. */
export const DATA_PER_PADDING = 128;

/** The JSON comes first, and is known last. */
export class Glb implements Container {
  readonly kind = 'glb';
  /** The size that the JSON is padded to, once data has gone ahead of it. */
  #reserved: number | undefined;
  #hasHead = false;

  constructor(
    private readonly output: FormatOutput,
    /** An upper bound on the size of the JSON, or 0 if moving the data costs less than the padding would. */
    private readonly estimateJson: () => Promise<number>,
  ) {}

  checkLength(length: number): void {
    if (GLB_PREAMBLE_BYTES + CHUNK_HEADER_BYTES + length <= LONGEST_GLB) return;
    throw new MeshlodeError(
      'OUTPUT_TOO_LARGE',
      'the model exceeds the 4 GiB that a GLB can hold: save it as .gltf',
    );
  }

  async write(pieces: Piece[]): Promise<void> {
    const { main } = this.output.files;
    if (!this.#hasHead && this.#reserved === undefined) {
      this.#reserved = alignToWord(await this.estimateJson());
      main.deferHead(GLB_PREAMBLE_BYTES + this.#reserved + CHUNK_HEADER_BYTES);
    }
    await main.write(pieces);
  }

  async attach(data: ByteRange, { mimeType }: { mimeType: string }): Promise<string> {
    this.checkLength((data.length / 3) * 4);
    return dataUri(data, mimeType);
  }

  async finish(gltf: Gltf, body: Body): Promise<void> {
    const { files, signal } = this.output;
    const head = await this.#head(await jsonBytes(gltf, signal), body.align());
    try {
      this.#hasHead = true;
      if (this.#reserved === undefined) await files.main.write(head);
      await body.flush();
      if (this.#reserved !== undefined) await files.main.writeHead(head);
    } finally {
      release(head);
    }
  }

  async #head(json: Uint8Array[], binLength: number): Promise<Uint8Array> {
    const exact = totalLength(json);
    const padding = (this.#reserved ?? 0) - exact;
    const jsonLength =
      padding >= 0 && padding * DATA_PER_PADDING <= binLength ? exact + padding : alignToWord(exact);
    this.checkLength(jsonLength + binLength);
    const jsonEnd = GLB_PREAMBLE_BYTES + jsonLength;
    const head = allocate(jsonEnd + (binLength > 0 ? CHUNK_HEADER_BYTES : 0));
    const writeWords = (words: number[], at: number): void =>
      head.set(new Uint8Array(Uint32Array.from(words).buffer), at);
    writeWords([GLB_MAGIC, 2, head.length + binLength, jsonLength, CHUNK_JSON], 0);
    let at = GLB_PREAMBLE_BYTES;
    for (const piece of json) {
      if (shouldPause()) await pause(this.output.signal);
      head.set(piece, at);
      at += piece.length;
    }
    head.fill(' '.charCodeAt(0), at, jsonEnd);
    if (binLength > 0) writeWords([binLength, CHUNK_BIN], jsonEnd);
    return head;
  }
}

/** The document as UTF-8, in pieces. */
export async function jsonBytes(gltf: Gltf, signal: AbortSignal): Promise<Uint8Array[]> {
  const pieces: Uint8Array[] = [];
  for (const piece of jsonPieces(gltf)) {
    if (shouldPause()) await pause(signal);
    if (piece instanceof DataUri) {
      pieces.push(Buffer.from(`"data:${BINARY.mimeType};base64,`));
      const { source, offset, length } = piece.data;
      for await (const chunk of readChunks(sliceSource(source, offset, length), signal, 3 * MiB)) {
        pieces.push(await encodeBase64(chunk, signal));
      }
    }
    pieces.push(Buffer.from(piece instanceof DataUri ? '"' : (piece as string)));
  }
  return pieces;
}
