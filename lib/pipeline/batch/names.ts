// The names of the folders that results go into: like those of the inputs, but safe, and no two alike.
import { foldedName } from '../../io/paths.js';
import { withoutSecrets } from '../../io/uri.js';
import { pause, shouldPause } from '../../tasks.js';
import { digestOf } from '../digest.js';

/** Leaves room for the mark of `ownName` within the 255 bytes that most disks allow. */
const MOST_BYTES = 220;
const MARK_DIGITS = 12;

/** The name, with a mark that only this input has. */
export function ownName(name: string, input: string): string {
  return `${name}~${digestOf(input).slice(0, MARK_DIGITS)}`;
}

/** A part of a path that means nothing special on any system. A key in a bucket can be any text. */
function safePart(part: string): string {
  const safe = part
    .replace(/[\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u2069\\<>:"|?*]/gu, '_')
    .replace(/[. ]$|^$|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))/gi, '_');
  if (Buffer.byteLength(safe) <= MOST_BYTES) return safe;
  const characters = [...safe].slice(-MOST_BYTES);
  while (Buffer.byteLength(characters.join('')) > MOST_BYTES) characters.shift();
  return characters.join('');
}

/** A relative folder for each file. The first to want a name gets it, unless it is reserved or holds other folders. */
export async function folderNames(
  files: readonly { path: string; name: string }[],
  reserved: string,
  signal?: AbortSignal,
): Promise<string[]> {
  const taken = new Set([reserved]);
  const wishes: string[] = [];
  for (const { name } of files) {
    if (shouldPause()) await pause(signal);
    const parts = name.split('/').map(safePart);
    if (parts.length > 1 && foldedName(parts[0]) === reserved) parts[0] += '_';
    for (let depth = 1; depth < parts.length; depth++) taken.add(foldedName(parts.slice(0, depth).join('/')));
    wishes.push(parts.join('/'));
  }
  const names: string[] = [];
  for (const [index, wish] of wishes.entries()) {
    if (shouldPause()) await pause(signal);
    let name = wish;
    while (taken.has(foldedName(name))) name = ownName(name, withoutSecrets(files[index].path));
    taken.add(foldedName(name));
    names.push(name);
  }
  return names;
}
