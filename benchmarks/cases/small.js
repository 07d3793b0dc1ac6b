// Small real files in a warm process, and the cost of the import.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { digestCorners } from '../digest.js';
import { createIo, primitivesOf } from '../peers/gltf-transform.js';
import { importMeshlode, readAll } from '../peers/meshlode.js';

const corpus = process.env.MESHLODE_CORPUS;
const [WARM_UP_PASSES, PASSES] = [10, 10];

/** The Khronos glTF 2.0 samples in a range of sizes. Those of a .gltf leave out its other files. */
function samples(isChosen) {
  const folder = join(corpus, 'khronos-samples/2.0');
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  return paths.filter((path) => /\.(gltf|glb)$/.test(path) && isChosen(statSync(path).size));
}

/** One file after another, so that the second core is of little help. */
const overSamples = (isChosen, setUp) => async () => {
  const [paths, read] = [samples(isChosen), await setUp()];
  const passes = async (count) => {
    let primitives;
    for (let pass = 0; pass < count; pass++) {
      primitives = [];
      for (const path of paths) primitives.push(...(await read(path)));
    }
    return primitives;
  };
  await passes(WARM_UP_PASSES);
  return () => passes(PASSES);
};

async function meshlode() {
  const library = await importMeshlode();
  return (path) => readAll(library, path);
}

async function gltfTransform() {
  const io = (await createIo()).setStrictResources(false);
  return async (path) => primitivesOf(await io.read(path));
}

const reading = (name, title, isChosen) => ({
  name,
  title,
  skip: corpus ? undefined : 'MESHLODE_CORPUS is not set',
  contenders: {
    meshlode: overSamples(isChosen, meshlode),
    'glTF-Transform': overSamples(isChosen, gltfTransform),
  },
  digest: digestCorners,
  targets: { ratio: 1 },
});

export default [
  reading('corpus', 'the Khronos glTF 2.0 samples, ten times over', () => true),
  reading('corpus-tiny', 'only those under 10 kB', (size) => size < 10_000),
  {
    name: 'import',
    title: "import 'meshlode'",
    contenders: { meshlode: async () => () => import('meshlode') },
    digest: (library) => ({ exports: Object.keys(library).length }),
    targets: { ms: 40 },
  },
];
