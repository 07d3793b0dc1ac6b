// Data URIs as ByteSources. Base64 stays in the file, and the ranges that are asked for are decoded natively.

import { MeshlodeError } from '../../../errors.js';
import {
  type ByteSource,
  bytesSource,
  exclusiveLease,
  sizedSource,
  withInput,
} from '../../../io/byte-source.js';
import { isDataUri, unescapedBytes } from '../../../io/uri.js';
import { BASE64_BLOCK_BYTES, decodeBase64, type JsonScan } from '../../../native/json.js';

/** The URI up to and with its comma, which still tells the media type. */
export function withoutPayload(uri: string): string {
  return isDataUri(uri) && uri.includes(',') ? uri.slice(0, uri.indexOf(',') + 1) : uri;
}

export class DataUris {
  constructor(
    readonly text: ByteSource,
    readonly scan: Omit<JsonScan, 'blocks'>,
  ) {}

  /** Takes a URI of the parsed JSON, where "@N" stands for a payload that the scan left in the text. */
  source(uri: string): ByteSource {
    const header = withoutPayload(uri);
    if (!header.endsWith(','))
      throw new MeshlodeError('INVALID_URI', 'the data URI has no comma before its data');
    const payload = uri.slice(header.length);
    if (!/;base64,$/i.test(header)) return bytesSource(unescapedBytes(payload), this.text.file);

    const number = /^@\d+$/.test(payload) ? Number(payload.slice(1)) : Number.NaN;
    if (number < this.scan.payloadSizes.length) return this.#payload(number);
    // The scan passes over a URI whose key or header is spelt with escapes, which no exporter does.
    return bytesSource(Buffer.from(unescapedBytes(payload).toString('latin1'), 'base64'), this.text.file);
  }

  #payload(number: number): ByteSource {
    const { text, scan } = this;
    const size = scan.payloadSizes[number];
    const blockBounds = scan.blockBounds.subarray(scan.firstBounds[number]);
    return sizedSource(text.file, size, async (offset, length, signal) => {
      const firstBlock = Math.floor(offset / BASE64_BLOCK_BYTES);
      const endBlock = Math.ceil((offset + length) / BASE64_BLOCK_BYTES);
      const [from, to] = [blockBounds[firstBlock], blockBounds[endBlock]];
      const bounds = blockBounds.subarray(firstBlock, endBlock + 1).map((bound) => bound - from);
      const blocks = { bounds, skip: offset % BASE64_BLOCK_BYTES, length };
      return exclusiveLease(
        await withInput(text, from, to - from, signal, (input) => decodeBase64(input, blocks, signal)),
      );
    });
  }
}
