// Draws docs/images/knot.png and docs/images/materials.webp from the sample knot. Run it after `npm run build`.
import { writeFile } from 'node:fs/promises';
import { AssetBuilder, load, thumbnail } from 'meshlode';
import sharp from 'sharp';

const KNOT = 'samples/knot.glb';
const SIDE = 256;

const material = (color, metallicFactor, roughnessFactor, extensions) => ({
  pbrMetallicRoughness: { baseColorFactor: [...color, 1], metallicFactor, roughnessFactor },
  extensions,
  doubleSided: true,
});

const MATERIALS = [
  material([0.95, 0.95, 0.95], 1, 0),
  material([1, 0.72, 0.28], 1, 0.25),
  material([0.35, 0.005, 0.01], 0.8, 0.5, { KHR_materials_clearcoat: { clearcoatFactor: 1 } }),
  material([0.01, 0.015, 0.08], 0, 1, {
    KHR_materials_sheen: { sheenColorFactor: [0.3, 0.5, 1], sheenRoughnessFactor: 0.5 },
  }),
  material([0.88, 0.98, 0.96], 0, 0, { KHR_materials_transmission: { transmissionFactor: 1 } }),
  undefined,
];

const { positions, normals, indices } = await load(KNOT);
const tiles = [];
for (const look of MATERIALS) {
  const builder = new AssetBuilder();
  const attributes = { POSITION: positions, NORMAL: normals };
  const mesh = builder.addMesh({
    primitives: [{ attributes, indices, material: look && builder.addMaterial(look) }],
  });
  builder.addNode({ mesh });
  tiles.push(await thumbnail(await builder.build(), { width: SIDE, shadow: true, background: '#e8e8ec' }));
}
await sharp(tiles, { join: { across: 3 } })
  .webp({ quality: 90 })
  .toFile('docs/images/materials.webp');
await writeFile('docs/images/knot.png', await thumbnail(KNOT, { width: 400 }));
