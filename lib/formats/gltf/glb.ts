// The GLB container: version 2, version 1 (KHR_binary_glTF), and version 3 as drafted for glTF 2.1.
import { MeshlodeError } from '../../errors.js';
import { type ByteSource, readBytes, sliceSource } from '../../io/byte-source.js';
import { alignToWord } from '../../native/accessors.js';
import type { FormatInput } from '../format.js';

export const GLB_MAGIC = 0x46546c67;
export const CHUNK_JSON = 0x4e4f534a;
export const CHUNK_BIN = 0x004e4942;

/** The file header and, before version 3, the header of the JSON after it. */
export const GLB_PREAMBLE_BYTES = 20;

// Each takes a read, which over a network is a request.
const MOST_CHUNKS = 1024;

export interface GlbChunk {
  type: number;
  /** Anything but 0 is compressed or encrypted in a way that the draft leaves open. */
  encoding: number;
  offset: number;
  length: number;
}

export interface GlbContainer {
  version: number;
  json: GlbChunk;
  /** What the first buffer means when it has no uri. */
  bin: GlbChunk | undefined;
  /** In file order. Before version 3, those after the BIN chunk are not looked for. */
  chunks: GlbChunk[];
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function isGlb(head: Uint8Array): boolean {
  return head.length >= 4 && viewOf(head).getUint32(0, true) === GLB_MAGIC;
}

export function chunkSource(file: ByteSource, { encoding, offset, length }: GlbChunk): ByteSource {
  if (encoding === 0) return sliceSource(file, offset, length);
  throw new MeshlodeError('UNSUPPORTED_FEATURE', `a GLB chunk has the unknown encoding ${encoding}`, {
    offset,
  });
}

export async function readContainer(input: FormatInput): Promise<GlbContainer> {
  const { head, size } = input;
  if (size >= 4 && !isGlb(head)) {
    throw new MeshlodeError('INVALID_GLB', 'the file starts neither with "glTF", like a GLB, nor with JSON', {
      offset: 0,
    });
  }
  if (size < GLB_PREAMBLE_BYTES) throw cutOff(size, GLB_PREAMBLE_BYTES);
  const header = viewOf(head);
  const version = header.getUint32(4, true);
  if (version < 1 || version > 3) {
    throw new MeshlodeError('UNSUPPORTED_VERSION', `GLB container version ${version} is not supported`, {
      offset: 4,
    });
  }

  const declared = version === 3 ? Number(header.getBigUint64(8, true)) : header.getUint32(8, true);
  const chunks = version === 1 ? chunksOfVersion1(header, size) : await findChunks(input, version, declared);
  const json = chunks.find(({ type }) => type === CHUNK_JSON);
  const bin = chunks.find(({ type }) => type === CHUNK_BIN);
  // A wrong total is harmless if the chunks are whole. If one is missing, the download was cut between two.
  if (declared > size + 3 && (version !== 2 || bin === undefined)) throw cutOff(size, declared);
  if (json === undefined) throw new MeshlodeError('INVALID_GLB', 'the GLB has no JSON chunk', { offset: 12 });
  if (declared !== size) {
    input.warn('GLB_LENGTH_MISMATCH', `the GLB header says ${declared} bytes, but the file has ${size}`, {
      offset: 8,
    });
  }
  return { version, json, bin, chunks };
}

function cutOff(size: number, needed: number): MeshlodeError {
  const reason = size === 0 ? 'the file is empty' : `the file is cut off: it has ${size} of ${needed} bytes`;
  return new MeshlodeError('TRUNCATED', reason, { offset: size });
}

/** Some exporters count the padding of the last chunk, but do not write it. */
function fitChunk(type: number, encoding: number, offset: number, length: number, size: number): GlbChunk {
  if (offset + length > size + 3) throw cutOff(size, offset + length);
  return { type, encoding, offset, length: Math.min(length, size - offset) };
}

function chunksOfVersion1(header: DataView, size: number): GlbChunk[] {
  const json = fitChunk(
    CHUNK_JSON,
    header.getUint32(16, true),
    GLB_PREAMBLE_BYTES,
    header.getUint32(12, true),
    size,
  );
  const offset = json.offset + json.length;
  return [json, { type: CHUNK_BIN, encoding: 0, offset, length: size - offset }];
}

async function findChunks(input: FormatInput, version: number, declared: number): Promise<GlbChunk[]> {
  const { head, size, files, signal } = input;
  const headerBytes = version === 3 ? 16 : 8;
  const headerAt = async (offset: number): Promise<DataView> =>
    viewOf(
      offset + headerBytes <= head.length
        ? head.subarray(offset)
        : await readBytes(files.main, offset, headerBytes, signal),
    );

  const chunks: GlbChunk[] = [];
  for (let offset = version === 3 ? 16 : 12; offset + headerBytes <= size; ) {
    if (chunks.length === MOST_CHUNKS) {
      throw new MeshlodeError('LIMIT_EXCEEDED', `the GLB has more than ${MOST_CHUNKS} chunks`, { offset });
    }
    let header = await headerAt(offset);
    // After a length that is no multiple of 4, some exporters pad and some do not.
    const padded = alignToWord(offset);
    if (padded !== offset && header.getUint32(4, true) !== CHUNK_BIN && padded + headerBytes <= size) {
      offset = padded;
      header = await headerAt(offset);
    }
    const [first, second] = [header.getUint32(0, true), header.getUint32(4, true)];
    const isTrailingJunk = chunks.length > 0 && offset >= declared && (version === 3 || second !== CHUNK_BIN);
    if (isTrailingJunk) break;

    const chunk =
      version === 3
        ? fitChunk(first, second, offset + headerBytes, Number(header.getBigUint64(8, true)), size)
        : fitChunk(second, 0, offset + headerBytes, first, size);
    chunks.push(chunk);
    if (version === 2 && chunk.type === CHUNK_BIN) break;
    offset = chunk.offset + chunk.length;
    if (version === 3) offset = Math.ceil(offset / 8) * 8;
  }
  return chunks;
}
