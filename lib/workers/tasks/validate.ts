// Runs Khronos's validator. This module is loaded in a worker thread, and reads no file by itself.
import { createRequire } from 'node:module';
import type { Ask } from '../pool.js';

export interface Message {
  code: string;
  message: string;
  /** 0 error, 1 warning, 2 information, 3 hint. */
  severity: number;
  pointer?: string;
  offset?: number;
}

interface Validator {
  version(): string;
  validateBytes(
    bytes: Uint8Array,
    options: object,
  ): Promise<{ issues: { messages: Message[]; truncated: boolean } }>;
}

// It can find a fault in every vertex, and keeps them all.
const MOST_MESSAGES = 10_000;
// Messages and pointers quote the file, at any length.
const LONGEST_TEXT = 500;

export async function runValidator(
  { bytes, format, mostIssues }: { bytes: Uint8Array; format: string; mostIssues: number },
  read: Ask<string, Uint8Array>,
): Promise<{ version: string; messages: Message[]; truncated: boolean }> {
  const validator: Validator = createRequire(import.meta.url)('gltf-validator');
  const resources = new Map<string, Promise<Uint8Array>>();
  const externalResourceFunction = (uri: string): Promise<Uint8Array> => {
    // It prints what it is rejected with.
    const resource = resources.get(uri) ?? read(uri).catch(({ reason }) => Promise.reject(reason));
    resources.set(uri, resource);
    return resource;
  };

  // It stops at its last message, and a flood of notes must not hide an error further on.
  const found: Message[] = [];
  for (let more = true; more; ) {
    const ignoredIssues = [...new Set(found.map(({ code }) => code))];
    const options = { format, externalResourceFunction, ignoredIssues, maxIssues: MOST_MESSAGES };
    const { messages, truncated } = (await validator.validateBytes(bytes, options)).issues;
    for (const message of messages) found.push(message);
    more = truncated && messages.every(({ severity }) => severity > 0);
  }
  const faults = found.filter((message) => !blamesSplats(message));
  faults.sort((a, b) => a.severity - b.severity);
  const messages = faults.slice(0, Math.min(Math.max(mostIssues, 1), MOST_MESSAGES - 1)).map(shortened);
  return { version: validator.version(), messages, truncated: messages.length < faults.length };
}

/** The validator does not know KHR_gaussian_splatting yet, and takes the names of its attributes for errors. */
function blamesSplats({ code, pointer = '' }: Message): boolean {
  return (
    code === 'MESH_PRIMITIVE_INVALID_ATTRIBUTE' && pointer.includes('/attributes/KHR_gaussian_splatting:')
  );
}

function shortened({ message, pointer, ...rest }: Message): Message {
  const cut = (text: string): string =>
    text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text;
  return { ...rest, message: cut(message), pointer: pointer && cut(pointer) };
}
