// A textured scan as photogrammetry writes it: an OBJ whose surface is cut into small charts, shuffled over atlases.
import { closeSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { basename } from 'node:path';
import sharp from 'sharp';

const GUTTER = 3;

/** Y is up, and x and z run from 0 to 100. */
export const heightAt = (x, z) => 6 * Math.sin(x / 9) * Math.cos(z / 13) + 0.8 * Math.sin(x / 1.7 + z / 2.3);

/** sRGB bytes: broad hues, crossed by thin dark lines. Never near the magenta of the gutters. */
export function colorAt(x, z) {
  const light = 1 - 0.6 * Math.max(Math.cos(x * 1.3) ** 16, Math.cos(z * 1.3) ** 16);
  return [120 + 90 * Math.sin(x / 11), 190 + 50 * Math.sin((x + z) / 7), 110 + 90 * Math.cos(z / 15)].map(
    (value) => value * light,
  );
}

/** `atlases`² images of `size`² pixels, each with `charts`² charts of `quads`² squares. Gutters are magenta if `marked`. */
export async function writeScan(path, { atlases, size, charts, quads, marked }) {
  const across = atlases * charts;
  const [cell, side] = [size / charts, across * quads];
  const inner = cell - 2 * GUTTER;
  const bleed = marked ? 1 : GUTTER;
  const file = openSync(path, 'w');
  writeSync(file, `mtllib ${basename(path)}.mtl\n`);
  for (let row = 0; row <= side; row++) {
    const lines = Array.from({ length: side + 1 }, (_, column) => {
      const [x, z] = [(100 * column) / side, (100 * row) / side];
      return `v ${x.toFixed(5)} ${heightAt(x, z).toFixed(5)} ${z.toFixed(5)}\n`;
    });
    writeSync(file, lines.join(''));
  }
  let [materials, uvCount] = ['', 0];
  for (let atlas = 0; atlas < atlases ** 2; atlas++) {
    const pixels = Buffer.alloc(3 * size * size, Buffer.of(255, 0, 255));
    writeSync(file, `usemtl scan${atlas}\n`);
    for (let slot = 0; slot < charts ** 2; slot++) {
      // A large prime shuffles them.
      const chart = ((atlas * charts ** 2 + slot) * 7919) % across ** 2;
      const [chartX, chartZ] = [chart % across, Math.floor(chart / across)];
      const [left, top] = [(slot % charts) * cell + GUTTER, Math.floor(slot / charts) * cell + GUTTER];
      for (let y = -bleed; y < inner + bleed; y++) {
        for (let x = -bleed; x < inner + bleed; x++) {
          const color = colorAt(
            (100 * (chartX + (x + 0.5) / inner)) / across,
            (100 * (chartZ + (y + 0.5) / inner)) / across,
          );
          pixels.set(color, 3 * ((top + y) * size + left + x));
        }
      }
      let text = '';
      const corner = (i, j) =>
        `${(chartZ * quads + j) * (side + 1) + chartX * quads + i + 1}/${uvCount + j * (quads + 1) + i + 1}`;
      for (let at = 0; at < (quads + 1) ** 2; at++) {
        const [i, j] = [at % (quads + 1), Math.floor(at / (quads + 1))];
        text += `vt ${((left + (inner * i) / quads) / size).toFixed(7)} ${(1 - (top + (inner * j) / quads) / size).toFixed(7)}\n`;
      }
      for (let at = 0; at < quads ** 2; at++) {
        const [i, j] = [at % quads, Math.floor(at / quads)];
        text += `f ${corner(i, j)} ${corner(i, j + 1)} ${corner(i + 1, j + 1)} ${corner(i + 1, j)}\n`;
      }
      writeSync(file, text);
      uvCount += (quads + 1) ** 2;
    }
    const image = sharp(pixels, { raw: { width: size, height: size, channels: 3 } });
    await image.png({ compressionLevel: 1 }).toFile(`${path}.${atlas}.png`);
    materials += `newmtl scan${atlas}\nKd 1 1 1\nmap_Kd ${basename(path)}.${atlas}.png\n`;
  }
  closeSync(file);
  writeFileSync(`${path}.mtl`, materials);
}

export const scan = {
  name: 'scan.obj',
  make: (path) => writeScan(path, { atlases: 2, size: 8192, charts: 32, quads: 16 }),
};
