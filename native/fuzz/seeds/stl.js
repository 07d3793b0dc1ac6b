import { asciiStl, binaryStl, spellings } from '../../../test/support/mesh-files.js';

const triangles = [
  [0, 0, 0, 1.5, 0, 0, 0, 1e-7, 0],
  [0, 0, 1, 1, 0, Number.NaN, 0, -2.25, 1],
];

export default async function seeds() {
  const text = asciiStl(triangles) + asciiStl(triangles.slice(0, 1), 'second part');
  return [
    ...Object.values(spellings(text)),
    Buffer.from(text.toUpperCase().replaceAll('END', 'END ')),
    Buffer.from(text.replace(/\s+/g, ' ')),
    Buffer.from(`${text.replaceAll('\n', ' # remark\n')}Made with a scanner`),
    Buffer.from(asciiStl([triangles[0].map((value) => value + 500000.001)]).replace(/(?<=\d) /g, ', ')),
    binaryStl(triangles),
    binaryStl(triangles, { spares: [0x801f, 0xfc00] }),
    binaryStl(triangles, { header: 'COLOR=abcd', spares: [0x8000, 31] }),
    binaryStl(triangles, { header: 'solid part', count: 0 }),
    Buffer.concat([binaryStl(triangles), Buffer.from('trailer')]),
  ];
}
