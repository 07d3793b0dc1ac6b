// One small picture in each way that TGA and BMP can store it, for tests and fuzz seeds.

const COLORS = [
  [255, 0, 0],
  [0, 255, 0],
  [0, 0, 255],
  [255, 255, 0],
];
const ALPHAS = [255, 51, 0, 204];
/** Rows from the top, as indices of colours. They have runs, one of which goes on in the next row. */
const ROWS = [
  [0, 0, 0, 1, 2],
  [2, 2, 3, 1, 0],
  [3, 1, 1, 1, 1],
];
export const [WIDTH, HEIGHT] = [5, 3];

const pixelsOf = (colorOf, rows = ROWS) => rows.flat().flatMap(colorOf);
const OPAQUE = pixelsOf((index) => [...COLORS[index], 255]);
const TRANSLUCENT = pixelsOf((index) => [...COLORS[index], ALPHAS[index]]);

const bytesOf = (value, length) => Array.from({ length }, (_, at) => (value >> (8 * at)) & 255);
const bgr = (index) => [...COLORS[index]].reverse();
const bgra = (index) => [...bgr(index), ALPHAS[index]];
const padded = (index) => [...bgr(index), 0];
const masked = (masks, length) => (index) =>
  bytesOf(
    COLORS[index].reduce((bits, value, channel) => bits | (value && masks[channel]), 0),
    length,
  );
const FIVE_BITS = masked([0x7c00, 0x3e0, 0x1f], 2);

/** Neighbours that are equal, as their value and count. */
function runsOf(values) {
  const runs = [];
  for (const value of values) {
    if (runs.at(-1)?.[0] === value) runs.at(-1)[1]++;
    else runs.push([value, 1]);
  }
  return runs;
}

function tga(type, encode, { descriptor = 0, entry = undefined } = {}) {
  const rows = ROWS.map((row) => (descriptor & 0x10 ? [...row].reverse() : row));
  const indices = (descriptor & 0x20 ? rows : rows.reverse()).flat();
  const packets = [
    [1, ...indices.slice(0, 2).flatMap(encode)],
    ...runsOf(indices.slice(2)).map(([index, count]) => [127 + count, ...encode(index)]),
  ];
  const palette = entry ? [...bytesOf(7, 2), ...bytesOf(4, 2), 8 * entry(0).length] : [0, 0, 0, 0, 0];
  return Buffer.from([
    ...[2, entry ? 1 : 0, type, ...palette, 0, 0, 0, 0],
    ...[WIDTH, 0, HEIGHT, 0, 8 * encode(0).length, descriptor, ...Buffer.from('id')],
    ...(entry ? [0, 1, 2, 3].flatMap(entry) : []),
    ...(type & 8 ? packets.flat() : indices.flatMap(encode)),
  ]);
}

const fromSeventh = (index) => [7 + index];
const grey = (index) => [80 * index];

export const TGA_FILES = {
  '24 bits': { bytes: tga(2, bgr), pixels: OPAQUE },
  'rows from the top': { bytes: tga(2, bgr, { descriptor: 0x20 }), pixels: OPAQUE },
  'columns from the right': { bytes: tga(2, bgr, { descriptor: 0x10 }), pixels: OPAQUE },
  '16 bits': { bytes: tga(2, FIVE_BITS), pixels: OPAQUE },
  alpha: { bytes: tga(2, bgra, { descriptor: 8 }), pixels: TRANSLUCENT },
  'an alpha of zero': { bytes: tga(2, padded), pixels: OPAQUE },
  runs: { bytes: tga(10, bgra, { descriptor: 0x28 }), pixels: TRANSLUCENT },
  'a palette': { bytes: tga(1, fromSeventh, { entry: bgr }), pixels: OPAQUE },
  'a palette and runs': { bytes: tga(9, fromSeventh, { entry: bgra }), pixels: TRANSLUCENT },
  grey: { bytes: tga(11, grey), pixels: pixelsOf((index) => [...Array(3).fill(80 * index), 255]) },
};

function bmp(bits, encodeRow, { size = 40, fromTop = false, compression = 0, masks = [], rows = ROWS } = {}) {
  const fields =
    size === 12
      ? [WIDTH, 0, HEIGHT, 0, 1, 0, bits, 0]
      : [
          ...bytesOf(WIDTH, 4),
          ...bytesOf(fromTop ? -HEIGHT : HEIGHT, 4),
          1,
          0,
          bits,
          0,
          compression,
          ...Array(23).fill(0),
        ];
  const header = [...bytesOf(size, 4), ...fields, ...masks.flatMap((mask) => bytesOf(mask, 4))];
  while (header.length < size) header.push(0);
  if (bits <= 8) header.push(...[0, 1, 2, 3].slice(0, 2 ** bits).flatMap(size === 12 ? bgr : padded));
  const hasRuns = compression === 1 || compression === 2;
  const data = (fromTop ? rows : [...rows].reverse())
    .map(encodeRow)
    .flatMap((row) => (hasRuns ? [...row, 0, 0] : [...row, ...Array(-row.length & 3).fill(0)]));
  const start = 14 + header.length;
  return Buffer.from([
    66,
    77,
    ...bytesOf(start + data.length, 4),
    0,
    0,
    0,
    0,
    ...bytesOf(start, 4),
    ...header,
    ...data,
  ]);
}

const each = (encode) => (row) => row.flatMap(encode);
const packed = (bits) => (row) =>
  row
    .map((index) => index.toString(2).padStart(bits, '0'))
    .join('')
    .match(/.{1,8}/g)
    .map((byte) => Number.parseInt(byte.padEnd(8, '0'), 2));
/** A list of three, which is padded to a whole word, and then runs. */
const withRuns = (bits) => (row) => [
  ...[0, 3, ...packed(bits)([...row.slice(0, 3), 0])],
  ...runsOf(row.slice(3)).flatMap(([index, count]) => [count, bits === 4 ? 17 * index : index]),
];
const TWO_COLORS = ROWS.map((row) => row.map((index) => index % 2));
const MASKS_565 = [0xf800, 0x7e0, 0x1f];
const MASKS_RGBA = [0xff, 0xff00, 0xff0000, 0xff000000];

export const BMP_FILES = {
  '24 bits': { bytes: bmp(24, each(bgr)), pixels: OPAQUE },
  'rows from the top': { bytes: bmp(24, each(bgr), { fromTop: true }), pixels: OPAQUE },
  '32 bits without alpha': { bytes: bmp(32, each(padded)), pixels: OPAQUE },
  '16 bits': { bytes: bmp(16, each(FIVE_BITS)), pixels: OPAQUE },
  'bit fields': {
    bytes: bmp(16, each(masked(MASKS_565, 2)), { compression: 3, masks: MASKS_565 }),
    pixels: OPAQUE,
  },
  alpha: {
    bytes: bmp(
      32,
      each((index) => [...COLORS[index], ALPHAS[index]]),
      { size: 124, compression: 3, masks: MASKS_RGBA },
    ),
    pixels: TRANSLUCENT,
  },
  '8 bits': { bytes: bmp(8, packed(8)), pixels: OPAQUE },
  '4 bits': { bytes: bmp(4, packed(4)), pixels: OPAQUE },
  '1 bit': {
    bytes: bmp(1, packed(1), { rows: TWO_COLORS }),
    pixels: pixelsOf((index) => [...COLORS[index], 255], TWO_COLORS),
  },
  'runs of 8 bits': { bytes: bmp(8, withRuns(8), { compression: 1 }), pixels: OPAQUE },
  'runs of 4 bits': { bytes: bmp(4, withRuns(4), { compression: 2 }), pixels: OPAQUE },
  'the header of OS/2': { bytes: bmp(8, packed(8), { size: 12 }), pixels: OPAQUE },
};
