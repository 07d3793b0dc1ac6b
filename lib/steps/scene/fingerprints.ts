// Short keys that are equal just where the content is. Data is read only if its description has a rival.
import { createHash, type Hash } from 'node:crypto';
import { Decoding } from '../../asset/decoding.js';
import { imageSource } from '../../asset/images.js';
import { type AccessorRequest, readStoredAccessors } from '../../asset/stored-accessors.js';
import type { Draft } from '../../edit/draft.js';
import { isAbsent } from '../../formats/gltf/write/images.js';
import { jsonPieces } from '../../gltf/stringify.js';
import { readChunks } from '../../io/byte-source.js';
import { MiB } from '../../limits.js';
import { decodedElementBytes } from '../../native/accessors.js';
import { release } from '../../native/memory.js';
import { pause, shouldPause } from '../../tasks.js';

const LONGEST_KEY = 256;
const BATCH_BYTES = 2 * MiB;
const BATCH_ACCESSORS = 512;

export async function jsonKey(value: object, signal: AbortSignal): Promise<string> {
  let text = '';
  for (const piece of jsonPieces(value)) {
    if (shouldPause(64)) await pause(signal);
    text += piece;
    // JSON never starts as a digest does.
    if (text.length > LONGEST_KEY) text = createHash('sha256').update(text).digest('base64');
  }
  return text;
}

/** Clears the keys that occur once. */
async function keepRivals(keys: (string | undefined)[], signal: AbortSignal): Promise<void> {
  const firsts = new Map<string, number>();
  for (const [index, key] of keys.entries()) {
    if (shouldPause(8)) await pause(signal);
    if (key === undefined) continue;
    const first = firsts.get(key) ?? index;
    firsts.set(key, first);
    keys[first] = first === index ? undefined : key;
  }
}

/** A view has one target, so indices, vertices and other data cannot share an accessor. */
async function usesOfAccessors(draft: Draft): Promise<Uint8Array> {
  const uses = new Uint8Array(draft.gltf.accessors?.length ?? 0);
  await draft.visitReferences(
    (collection, index, path) => {
      if (collection === 'accessors') uses[index] |= path[0] !== 'meshes' ? 1 : path[4] === 'indices' ? 2 : 4;
      return undefined;
    },
    ['accessors'],
  );
  return uses;
}

export async function accessorKeys(draft: Draft): Promise<(string | undefined)[]> {
  const {
    gltf: { accessors = [] },
    signal,
  } = draft;
  const uses = await usesOfAccessors(draft);
  const keys: (string | undefined)[] = [];
  for (const [index, accessor] of accessors.entries()) {
    if (shouldPause(8)) await pause(signal);
    const {
      bufferView,
      sparse,
      componentType,
      normalized = false,
      count,
      type,
      min,
      max,
      extras,
      extensions,
    } = accessor;
    // The others are zeros, or stand for a part of a Draco stream.
    const isStored = bufferView !== undefined || sparse !== undefined;
    const isPlain = extras === undefined && extensions === undefined;
    keys.push(
      isStored && isPlain
        ? `${uses[index]}/${componentType}/${normalized}/${count}/${type}/${min}/${max}/`
        : undefined,
    );
  }
  await keepRivals(keys, signal);

  const decoding = new Decoding(draft.asset.parts, signal);
  let hash: Hash = createHash('sha256');
  for await (const batch of inBatches(draft, keys)) {
    const parts = await readStoredAccessors(decoding, batch);
    for (const [item, { accessor, start, count }] of batch.entries()) {
      if (shouldPause(8)) await pause(signal);
      hash.update(parts[item].array);
      if (start + count < accessors[accessor].count) continue;
      keys[accessor] += hash.digest('base64');
      hash = createHash('sha256');
    }
    for (const { array } of parts) release(array);
  }
  return keys;
}

/** Reads of the accessors that have a key, in order, large ones in parts. */
async function* inBatches(
  { gltf, signal }: Draft,
  keys: (string | undefined)[],
): AsyncGenerator<AccessorRequest[]> {
  let batch: AccessorRequest[] = [];
  let bytes = 0;
  for (const [accessor, { count: total, type, componentType }] of (gltf.accessors ?? []).entries()) {
    if (shouldPause(8)) await pause(signal);
    const elementBytes = decodedElementBytes(type, componentType, false);
    const most = Math.floor(BATCH_BYTES / elementBytes);
    for (let start = 0; keys[accessor] !== undefined && start < total; start += most) {
      const count = Math.min(most, total - start);
      batch.push({ accessor, start, count, toFloat: false, vertexCount: undefined, group: 0 });
      bytes += count * elementBytes;
      if (bytes < BATCH_BYTES && batch.length < BATCH_ACCESSORS) continue;
      yield batch;
      [batch, bytes] = [[], 0];
    }
  }
  yield batch;
}

export async function imageKeys({ asset: { parts }, signal }: Draft): Promise<(string | undefined)[]> {
  const keys: (string | undefined)[] = [];
  for (const [index, { extras, extensions }] of (parts.gltf.images ?? []).entries()) {
    try {
      keys.push(await jsonKey([await imageSource(parts, index).size(signal), extras, extensions], signal));
    } catch (error) {
      // The writer warns of it.
      if (!isAbsent(error)) throw error;
      keys.push(undefined);
    }
  }
  await keepRivals(keys, signal);
  for (const [index, key] of keys.entries()) {
    if (key === undefined) continue;
    const hash = createHash('sha256');
    for await (const chunk of readChunks(imageSource(parts, index), signal, BATCH_BYTES)) hash.update(chunk);
    keys[index] = key + hash.digest('base64');
  }
  return keys;
}
