// Small OBJ, STL and PLY files for tests and fuzz seeds.

/** One text, as different programs and systems would save it. */
export function spellings(text) {
  const utf16 = (string) => Buffer.from(string, 'utf16le');
  return {
    LF: Buffer.from(text),
    CRLF: Buffer.from(text.replaceAll('\n', '\r\n')),
    CR: Buffer.from(text.replaceAll('\n', '\r')),
    'no last line break': Buffer.from(text.trimEnd()),
    'blank lines and indents': Buffer.from(`\n${text.replace(/(?<!\\)\n/g, ' \n\n \t')}`),
    'UTF-8 with a mark': Buffer.from(`\ufeff${text}`),
    'UTF-16 LE': utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`),
    'UTF-16 BE': utf16(`\ufeff${text}`).swap16(),
    'UTF-16 without a mark': utf16(text),
    'Latin-1': Buffer.from(text, 'latin1'),
    tabs: Buffer.from(text.replace(/ (?=[-\d])/g, '\t')),
    'decimal commas': Buffer.from(text.replace(/(?<=\d)\.(?=\d)/g, ',')),
  };
}

/** Each triangle is nine numbers. */
export function asciiStl(triangles, name = 'part') {
  const vertex = (corners, first) => `    vertex ${corners.slice(first, first + 3).join(' ')}\n`;
  const facet = (corners) =>
    `facet normal 0 0 1\n  outer loop\n${[0, 3, 6].map((first) => vertex(corners, first)).join('')}  endloop\nendfacet\n`;
  return `solid ${name}\n${triangles.map(facet).join('')}endsolid ${name}\n`;
}

export function binaryStl(triangles, { header = '', count = triangles.length, spares = [] } = {}) {
  const bytes = Buffer.alloc(84 + 50 * triangles.length);
  bytes.write(header, 0, 80, 'latin1');
  bytes.writeUInt32LE(count, 80);
  for (const [facet, corners] of triangles.entries()) {
    for (const [at, value] of corners.entries()) bytes.writeFloatLE(value, 96 + 50 * facet + 4 * at);
    bytes.writeUInt16LE(spares[facet] ?? 0, 132 + 50 * facet);
  }
  return bytes;
}

export const PLY_FORMATS = ['ascii', 'binary_little_endian', 'binary_big_endian'];

export const PLY_TYPES = {
  char: Int8Array,
  uchar: Uint8Array,
  short: Int16Array,
  ushort: Uint16Array,
  int: Int32Array,
  uint: Uint32Array,
  float: Float32Array,
  double: Float64Array,
};

const LONG_TYPES = { int64: BigInt64Array, uint64: BigUint64Array };

export const typed = (type, names) => names.split(' ').map((name) => `${type} ${name}`);

/** `elements` maps a name to its properties, such as `'float x'`, and its rows. A list's value is an array. */
export function plyFile(format, elements, comments = []) {
  const header = ['ply', `format ${format} 1.0`, ...comments.map((comment) => `comment ${comment}`)];
  const body = [];
  const encode = (type, value) => {
    if (format === 'ascii') return Buffer.from(`${value} `);
    const bytes = Buffer.from((PLY_TYPES[type]?.of(value) ?? LONG_TYPES[type].of(BigInt(value))).buffer);
    return format === 'binary_big_endian' ? bytes.reverse() : bytes;
  };
  for (const [name, { properties, rows }] of Object.entries(elements)) {
    header.push(`element ${name} ${rows.length}`, ...properties.map((property) => `property ${property}`));
    for (const row of rows) {
      for (const [at, value] of row.entries()) {
        const [type, lengthType, itemType] = properties[at].split(' ');
        if (type !== 'list') body.push(encode(type, value));
        else body.push(encode(lengthType, value.length), ...value.map((item) => encode(itemType, item)));
      }
      if (format === 'ascii') body.push(Buffer.from('\n'));
    }
  }
  return Buffer.concat([Buffer.from(`${header.join('\n')}\nend_header\n`), ...body]);
}

/** The properties of splats with `rest` higher coefficients, in the order of the program that first wrote them. */
export function splatNames(rest) {
  const numbered = (stem, length) => Array.from({ length }, (_, at) => `${stem}_${at}`);
  const harmonics = [...numbered('f_dc', 3), ...numbered('f_rest', rest)];
  return [
    'x',
    'y',
    'z',
    'nx',
    'ny',
    'nz',
    ...harmonics,
    'opacity',
    ...numbered('scale', 3),
    ...numbered('rot', 4),
  ];
}

/** The elements of a file of compressed splats. A chunk has 12 or 18 numbers, and a splat four words. */
export function packedSplats(chunks, splats, harmonics = []) {
  const ranges = ['x y z', 'scale_x scale_y scale_z', 'r g b'].flatMap((names) =>
    ['min', 'max'].flatMap((end) => names.split(' ').map((name) => `float ${end}_${name}`)),
  );
  return {
    chunk: { properties: ranges.slice(0, chunks[0].length), rows: chunks },
    vertex: {
      properties: typed('uint', 'packed_position packed_rotation packed_scale packed_color'),
      rows: splats,
    },
    sh: { properties: (harmonics[0] ?? []).map((_, at) => `uchar f_rest_${at}`), rows: harmonics },
  };
}

/** An OBJ file of one polygon, from pairs of x and y. */
export function polygonObj(points, place = (x, y) => [x, y, 0]) {
  const vertices = points.map(([x, y]) => `v ${place(x, y).join(' ')}\n`).join('');
  return `${vertices}f ${points.map((_, at) => at + 1).join(' ')}\n`;
}

/** Most of what OBJ can say. */
export const RICH_OBJ = `# a comment
mtllib looks.mtl
o Würfel
v 0 0 0 1 0.5 0
v 2.5 0 0
v 2.5 2.5 0 # a corner
v 1.25 0.5 0
v 0 \\
  2.5 0 1.0
vt 0 0
vt 1 0.25
vt 0.5
vn 0 0 1
g front
usemtl grün
f 1/1/1 2/2/1 3/3/1 4/1/1 5/2/1
s 1
f -5 -4 -3
f 1/1 2/2 4/3
g back
usemtl plain
s off
f 3//1 2//1 \\
  1//1
l 1 2 3
p 4 5
o second
v 1e1 -1.5E-2 +.5
f -1 1 2
`;
