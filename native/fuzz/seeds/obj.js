import { polygonObj, RICH_OBJ, spellings } from '../../../test/support/mesh-files.js';

const star = Array.from({ length: 40 }, (_, at) => {
  const radius = at % 2 ? 3 : 9;
  return [Math.cos, Math.sin].map((wave) => Math.round(radius * wave((at * Math.PI) / 20)));
});

const fanOfNormals = Array.from({ length: 30 }, (_, at) => `vn 0 ${at} 1\nf 1//-1 2//-1 3//-1\n`).join('');

export default async function seeds() {
  const others = [
    polygonObj(star),
    polygonObj(star, (x, y) => [500000.001 + x, 5400000 + y, 0]),
    'v 0,0,0\nv 1.5, 0, 0, 1, 0, 0, 0.5\nv 0 1 0\nv 0 0 1\nv 1 1 1\n#MRGB ff102030ff405060\ng \u8868\\\nx\nl 1,2\n',
    `v 0 0 0\nv 1 0 0\nv 0 1 0\n${fanOfNormals}`,
    'v 1 2 3 255 0 0\nvn 0 0 0\nvt 0 1\nv nan 1.#INF 16777217.000000000000000000001\nvn 1 0 0\nvt 1 1\n',
    'v 0 0 0\nv 1 0 0\nv 0 1 0\nv 3.1+e2 0 0\nvt 0 0\nvt 0 1\nvt 1 0\nf 1/1 2/2 3/3\nf 1 2\ncurv 0 1 1 2\nvw 1\n',
  ];
  return [...Object.values(spellings(RICH_OBJ)), ...others.map((text) => Buffer.from(text))];
}
