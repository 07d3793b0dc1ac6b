import { forEachWithPauses, pause, shouldPause } from '../../../tasks.js';

export interface Range {
  offset: number;
  length: number;
}

/** The runs that the ranges cover, in order. Those with only padding between them are joined. */
export async function mergeRanges<Member extends Range>(
  ranges: Member[],
  signal: AbortSignal,
): Promise<(Range & { members: Member[] })[]> {
  const runs: (Range & { members: Member[] })[] = [];
  await forEachWithPauses(await sortByOffset(ranges, signal), signal, (member) => {
    const run = runs.at(-1);
    if (run && member.offset < run.offset + run.length + 4) {
      run.length = Math.max(run.length, member.offset + member.length - run.offset);
      run.members.push(member);
    } else runs.push({ offset: member.offset, length: member.length, members: [member] });
  });
  return runs;
}

const SORTED_AT_ONCE = 16_384;

/** A stable merge sort that pauses. */
async function sortByOffset<Member extends Range>(ranges: Member[], signal: AbortSignal): Promise<Member[]> {
  if (ranges.length <= SORTED_AT_ONCE) return ranges.sort((a, b) => a.offset - b.offset);
  const middle = ranges.length >>> 1;
  const left = await sortByOffset(ranges.slice(0, middle), signal);
  const right = await sortByOffset(ranges.slice(middle), signal);
  for (let l = 0, r = 0; l + r < ranges.length; ) {
    if (shouldPause(1)) await pause(signal);
    const takeLeft = r === right.length || (l < left.length && left[l].offset <= right[r].offset);
    ranges[l + r] = takeLeft ? left[l++] : right[r++];
  }
  return ranges;
}
