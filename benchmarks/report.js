// Medians, ratios, targets, and whether the contenders' outputs agree.

const MB = 1e6;

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) / 2)];

function differences(ours, theirs) {
  return Object.keys(ours).filter((key) => {
    const scale = Math.max(Math.abs(ours[key]), Math.abs(theirs[key]));
    const tolerance = Number.isInteger(ours[key]) && Number.isInteger(theirs[key]) ? 0 : 1e-4 * scale;
    return key !== 'bytes' && !(Math.abs(ours[key] - theirs[key]) <= tolerance);
  });
}

export function judge({ name, title, targets, references = [], digest }, runs) {
  const rows = Object.entries(runs).map(([contender, list]) => ({
    contender,
    ms: median(list.map(({ ms }) => ms)),
    rss: median(list.map(({ rss }) => rss)) / MB,
    delay: median(list.map(({ delay }) => delay)),
    digest: list[0].digest,
  }));
  const ours = rows.find(({ contender }) => contender === 'meshlode') ?? rows[0];
  const floor = rows.find(({ contender }) => contender === 'floor');
  const peers = rows.filter((row) => row !== ours && row !== floor && !references.includes(row.contender));
  const ratio = peers.length > 0 ? Math.min(...peers.map(({ ms }) => ms)) / ours.ms : undefined;
  const size = ours.digest?.bytes / Math.min(...peers.map(({ digest }) => digest?.bytes));
  const mostRss = targets.rss === 'output' ? (1.25 * ours.digest?.bytes) / MB + 100 : targets.rss;

  const checks = [
    { what: 'ratio', value: ratio, bound: targets.ratio, met: ratio >= targets.ratio },
    { what: 'times the floor', value: floor && ours.ms / floor.ms, bound: targets.floor },
    { what: 'times the smallest output', value: size || undefined, bound: targets.size },
    { what: 'ms', value: ours.ms, bound: targets.ms },
    { what: 'ms for the slowest', value: ours.digest?.['slowest ms'], bound: targets.slowest },
    { what: '% on the coordinator', value: ours.digest?.['coordinator %'], bound: targets.coordinator },
    { what: 'MB', value: ours.rss, bound: mostRss },
    { what: 'ms delay', value: ours.delay, bound: targets.delay },
  ]
    .filter(({ value, bound }) => value !== undefined && bound !== undefined)
    .map((check) => ({ met: check.value <= check.bound, ...check }));

  const disagreements = rows
    .filter(({ digest }) => digest && ours.digest)
    .flatMap(({ contender, digest }) =>
      differences(ours.digest, digest).map(
        (key) => `${key}: ${contender} has ${digest[key]}, not ${ours.digest[key]}`,
      ),
    );
  return { name, title, rows, ratio, checks, disagreements, notes: digest ? undefined : ours.digest };
}

export function printResult({ name, title, rows, checks, disagreements, notes = {} }) {
  const line = (first, ...cells) =>
    console.log(`  ${first.padEnd(18)}${cells.map((cell) => cell.padStart(12)).join('')}`);
  console.log(`\n${name}: ${title}`);
  line('', 'median ms', 'peak MB', 'delay ms', 'x meshlode', 'output MB');
  for (const { contender, ms, rss, delay, digest } of rows) {
    const size = digest?.bytes === undefined ? '' : (digest.bytes / MB).toFixed(3);
    line(contender, ms.toFixed(0), rss.toFixed(0), delay.toFixed(0), (ms / rows[0].ms).toFixed(2), size);
  }
  for (const [what, value] of Object.entries(notes))
    console.log(`  ${what}: ${Number(value.toPrecision(6))}`);
  for (const { what, value, bound, met } of checks) {
    console.log(
      `  ${met ? 'met   ' : 'MISSED'} ${what}: ${Number(value.toPrecision(3))} (target ${Number(bound.toPrecision(3))})`,
    );
  }
  for (const disagreement of disagreements) console.log(`  OUTPUTS DISAGREE on ${disagreement}`);
}
