// Draws the ratios of a saved run: node benchmarks/chart.js results.json > docs/images/ratios.svg
import { readFileSync } from 'node:fs';

const [LABELS, BARS, MARGIN, ROW, AXIS] = [180, 440, 60, 22, 26];
const TICKS = [1, 2, 5, 10, 20, 50, 100];

const results = JSON.parse(readFileSync(process.argv[2], 'utf8')).filter(({ ratio }) => ratio >= 1);
const [width, height] = [LABELS + BARS + MARGIN, AXIS + results.length * ROW + 8];
// Ratios multiply, so the scale is logarithmic and starts at parity.
const xOf = (ratio) => Math.round(LABELS + (BARS * Math.log(ratio)) / Math.log(TICKS.at(-1)));

const tick = (ratio) =>
  `<path d="M${xOf(ratio)} ${AXIS - 4}V${height - 8}" stroke="#ddd"/><text x="${xOf(ratio)}" y="16" text-anchor="middle" fill="#666">${ratio}x</text>`;

function row({ name, ratio, checks }, index) {
  const y = AXIS + index * ROW;
  const target = checks.find(({ what }) => what === 'ratio');
  const end = Math.max(xOf(ratio), target ? xOf(target.bound) : 0, LABELS);
  return [
    `<text x="${LABELS - 20}" y="${y + 13}" text-anchor="end">${name}</text>`,
    `<path d="M${LABELS} ${y + 9}H${xOf(ratio)}" stroke-width="14" stroke="${target?.met === false ? '#d9822b' : '#2f7dbd'}"/>`,
    target ? `<path d="M${xOf(target.bound)} ${y}v18" stroke="#111" stroke-width="2"/>` : '',
    `<text x="${end + 6}" y="${y + 13}">${ratio.toFixed(1)}x</text>`,
  ].join('');
}

console.log(`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="12">
<title>How many times faster meshlode is than the fastest peer</title>
<rect width="${width}" height="${height}" fill="#fff"/>
${[...TICKS.map(tick), ...results.map(row)].join('\n')}
</svg>`);
