// Short keys that are equal just where the content is. Data is read only if its description has a rival.

import { createHash, randomBytes } from 'node:crypto';
import { Decoding } from '../../asset/decoding.js';
import { imageSource } from '../../asset/images.js';
import { countPositionUsers, eachPrimitive } from '../../asset/parts.js';
import { readStoredAccessors, requestsInBatches } from '../../asset/stored-accessors.js';
import type { Draft } from '../../edit/draft.js';
import { isAbsent } from '../../formats/gltf/write/images.js';
import { jsonPieces } from '../../gltf/stringify.js';
import type { GltfAccessor } from '../../gltf/types.js';
import { readChunks } from '../../io/byte-source.js';
import { MiB } from '../../limits.js';
import { decodedElementBytes } from '../../native/accessors.js';
import { DIGEST_BYTES, digestArrays } from '../../native/digest.js';
import { componentCount } from '../../native/geometry.js';
import { release } from '../../native/memory.js';
import { forEachWithPauses, mapWithPauses, pause, shouldPause } from '../../tasks.js';

const LONGEST_KEY = 256;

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
async function keepRivals<Key>(keys: (Key | undefined)[], signal: AbortSignal): Promise<void> {
  const firsts = new Map<Key, number>();
  await forEachWithPauses(keys, signal, (key, index) => {
    if (key === undefined) return;
    const first = firsts.get(key);
    if (first === undefined) firsts.set(key, index);
    keys[first ?? index] = first === undefined ? undefined : key;
  });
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

/** With `wholePrimitives`, those of a primitive whose positions are like no others are not compared, nor unused ones. */
export async function accessorKeys(draft: Draft, wholePrimitives: boolean): Promise<(string | undefined)[]> {
  const {
    gltf: { accessors = [] },
    signal,
  } = draft;
  const uses = await usesOfAccessors(draft);
  const sketches = await mapWithPauses(accessors, (one, index) => sketchOf(one, uses[index]), signal);
  await keepRivals(sketches, signal);
  const keys = new Array<string | undefined>(accessors.length);
  const decoding = new Decoding(draft.parts, signal);
  const secret = randomBytes(DIGEST_BYTES);
  const addKeys = async (isChosen: (accessor: number) => boolean): Promise<void> => {
    const chosen = sketches.map((sketch, accessor) => sketch !== undefined && isChosen(accessor));
    // Any number of accessors may name the same bytes.
    await decoding.checkProportion(
      accessors.reduce((sum, one, at) => (chosen[at] ? sum + bytesOf(one) : sum), 0),
    );
    for await (const batch of requestsInBatches(decoding, (accessor) => chosen[accessor])) {
      const arrays = (await readStoredAccessors(decoding, batch)).map(({ array }) => array);
      const kinds = batch.map(({ accessor }) => kindOf(accessors[accessor], uses[accessor]));
      const digests = await digestArrays(arrays, kinds, secret, signal);
      batch.forEach(({ accessor }, item) => {
        keys[accessor] = (keys[accessor] ?? '') + digests[item];
      });
      arrays.forEach(release);
    }
  };
  if (wholePrimitives) {
    const users = await countPositionUsers(draft.gltf, signal);
    await addKeys((accessor) => users[accessor] > 0);
    await keepRivals(keys, signal);
    const hasRival = await findRivalled(draft, keys);
    await addKeys((accessor) => users[accessor] === 0 && uses[accessor] > 0 && hasRival[accessor] !== 0);
  } else await addKeys(() => true);
  return keys;
}

const bytesOf = ({ count, type, componentType }: GltfAccessor): number =>
  count * decodedElementBytes(type, componentType, false);

/** By accessor: 1 if it is of a primitive whose positions have a key, else 0, and -1 if it is of none. */
async function findRivalled({ gltf, signal }: Draft, keys: readonly unknown[]): Promise<Int8Array> {
  const hasRival = new Int8Array(keys.length).fill(-1);
  await eachPrimitive(gltf, signal, ({ attributes, indices }) => {
    const rivalled = Number(keys[attributes.POSITION] !== undefined);
    for (const index of Object.values(attributes).concat(indices ?? []))
      hasRival[index] = Math.max(hasRival[index], rivalled);
  });
  return hasRival;
}

/** All but the data that equal accessors have in common, as one number. */
function kindOf({ type, componentType, normalized = false, min }: GltfAccessor, uses: number): number {
  const shape = componentCount(type) * 2 + Number(type === 'MAT2');
  return ((shape * 8 + (componentType % 8)) * 8 + uses) * 4 + Number(normalized) * 2 + Number(!min);
}

/** Equal for accessors that may be equal, and for few others. Undefined for one that cannot be compared. */
function sketchOf(accessor: GltfAccessor, uses: number): number | undefined {
  const { bufferView, sparse, count, min = [], max = [], extras, extensions } = accessor;
  // Those are zeros, or stand for a part of a Draco stream.
  if (bufferView === undefined && sparse === undefined) return undefined;
  if (extras !== undefined || extensions !== undefined) return undefined;
  let sketch = count * 2 ** 14 + kindOf(accessor, uses);
  for (const bound of min) sketch += Math.sin(bound + sketch);
  for (const bound of max) sketch += Math.sin(bound + sketch);
  return sketch;
}

export async function imageKeys({ parts, signal }: Draft): Promise<(string | undefined)[]> {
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
  const decoding = new Decoding(parts, signal);
  for (const [index, key] of keys.entries()) {
    if (key === undefined) continue;
    const source = imageSource(parts, index);
    await decoding.account(await source.size(signal), `/images/${index}`);
    const hash = createHash('sha256');
    for await (const chunk of readChunks(source, signal, 2 * MiB)) hash.update(chunk);
    keys[index] = key + hash.digest('base64');
  }
  return keys;
}
