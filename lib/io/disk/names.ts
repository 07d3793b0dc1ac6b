// On Linux a file name is bytes, and unpacking an old archive leaves names that are not UTF-8. As in Python
// (PEP 383), such a name holds its high bytes as lone surrogates, so that it can still be opened.
import { isUtf8 } from 'node:buffer';

const ESCAPED = /([\udc80-\udcff])/u;
const FIRST_ESCAPE = 0xdc00;

export function fromSystemName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const escaped = (byte: string): string => String.fromCharCode(FIRST_ESCAPE + byte.charCodeAt(0));
  const parts = bytes.toString('latin1').split('/');
  if (parts.length === 1) return parts[0].replace(/[\x80-\xff]/g, escaped);
  return parts.map((part) => fromSystemName(Buffer.from(part, 'latin1'))).join('/');
}

export function toSystemName(path: string): string | Buffer {
  if (!ESCAPED.test(path)) return path;
  const bytesOf = (part: string, index: number): Buffer =>
    index % 2 === 0 ? Buffer.from(part) : Buffer.of(part.charCodeAt(0) - FIRST_ESCAPE);
  return Buffer.concat(path.split(ESCAPED).map(bytesOf));
}
