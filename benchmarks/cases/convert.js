// From a path to a GLB on disk. Debian's native gltfpack and assimp join in where they are installed.
import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { digestCorners, digestInspection } from '../digest.js';
import { createIo, createWelder, primitivesOf } from '../peers/gltf-transform.js';
import { importMeshlode } from '../peers/meshlode.js';
import * as scenes from '../scenes/gltf.js';
import { obj } from '../scenes/other-formats.js';

/** `setUp` resolves to a function of the input and output paths. */
const converter = (setUp) => async (path, scratch) => {
  const convert = await setUp();
  const output = join(scratch, 'out.glb');
  return async () => {
    await convert(path, output);
    return output;
  };
};

const meshlode = ({ weld }) =>
  converter(async () => {
    const { open, save, steps } = await importMeshlode();
    return async (input, output) => {
      const asset = await open(input);
      await save(weld ? await steps.weld(asset) : asset, output);
      await asset.close();
    };
  });

const gltfTransform = ({ weld }) =>
  converter(async () => {
    const [io, welder] = [await createIo(), await createWelder()];
    // Its default would interleave the vertices, which is work that meshlode does not do.
    io.setVertexLayout('separate');
    return async (input, output) => {
      const document = await io.read(input);
      if (weld) welder(document);
      await io.write(output, document);
    };
  });

const obj2gltf = converter(async () => {
  const { default: convert } = await import('obj2gltf');
  return async (input, output) => writeFileSync(output, await convert(input, { binary: true }));
});

const NATIVE_TOOLS = {
  gltfpack: (input, output) => ['-i', input, '-o', output, '-noq', '-kn'],
  assimp: (input, output) => ['export', input, output, '-fglb2', '-jiv'],
};

const nativeTools = Object.fromEntries(
  Object.entries(NATIVE_TOOLS)
    .filter(([tool]) => !spawnSync(tool).error)
    .map(([tool, argumentsOf]) => [
      tool,
      converter(async () => (input, output) => execFileSync(tool, argumentsOf(input, output))),
    ]),
);

// assimp takes many minutes to weld the large GLB.
const { assimp: _, ...gltfpackOnly } = nativeTools;

/** Read back by glTF-Transform. Tools differ in how they turn UVs and bake transforms, so those are left out. */
async function digest(output) {
  const { corners, NORMAL } = digestCorners(primitivesOf(await (await createIo()).read(output)));
  return { corners, NORMAL };
}

const converting = (name, title, scene, contenders, ratio) => ({
  name,
  title,
  scene,
  contenders,
  references: Object.keys(NATIVE_TOOLS),
  digest,
  targets: { ratio, delay: 50 },
});

const both = (options) => ({ meshlode: meshlode(options), 'glTF-Transform': gltfTransform(options) });

export default [
  converting('glb-to-glb', '469 MB GLB to GLB', scenes.packed, both({}), 4),
  converting(
    'glb-to-glb-weld',
    'the same with weld',
    scenes.packed,
    { ...both({ weld: true }), ...gltfpackOnly },
    4,
  ),
  converting(
    'obj-to-glb',
    '209 MB OBJ to GLB',
    obj,
    { meshlode: meshlode({}), obj2gltf, ...nativeTools },
    15,
  ),
  {
    name: 'convert-3gb',
    title: '3 GB GLB to GLB with weld',
    scene: scenes.threeGigabytes,
    contenders: { meshlode: meshlode({ weld: true }) },
    digest: async (output) => digestInspection(await (await importMeshlode()).inspect(output)),
    targets: { rss: 400, delay: 50 },
  },
];
