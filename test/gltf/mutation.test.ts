// Seeded damage to valid documents gives a result or a coded error, and nothing else.
import { expect, test } from 'vitest';
import { FileContext } from '../../lib/context.js';
import { checkDocument } from '../../lib/gltf/check/index.js';
import { valueAt } from '../../lib/gltf/json.js';
import { visitReferences } from '../../lib/gltf/references.js';
import { inspect, MeshlodeError, saveToBytes } from '../../lib/index.js';
import { randomStream } from '../support/random.js';
import { changed, jsonBytes, legacyDocument, openJson, richDocument } from './documents.js';

const RUNS = Number(process.env.MESHLODE_MUTATIONS ?? 200);

const VALUES = [
  ...[
    undefined,
    null,
    true,
    '',
    'VEC4',
    'MAT2',
    '__proto__',
    'constructor',
    'hip',
    [],
    {},
    [null],
    [[]],
    [0],
    { length: 1e9 },
  ],
  ...[
    -1,
    0,
    1,
    2,
    3,
    7,
    0.5,
    255,
    5121,
    5125,
    2 ** 31,
    2 ** 32,
    2 ** 53 - 1,
    2 ** 53,
    1e308,
    -1e308,
    { toString: 1 },
  ],
];
const KEYS = [
  '__proto__',
  'constructor',
  'toString',
  'extensions',
  'children',
  'byteStride',
  'byteOffset',
  'normalized',
  'mesh',
];

function pointersOf(value, pointer = '') {
  if (typeof value !== 'object' || value === null) return [pointer];
  return [
    pointer,
    ...Object.entries(value).flatMap(([key, child]) => pointersOf(child, `${pointer}/${key}`)),
  ];
}

function mutate(document, seed) {
  const random = randomStream(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const at = (pointer) => valueAt(document, pointer.split('/').slice(1));
  for (let edits = 1 + Math.floor(random() * 3); edits > 0; edits--) {
    const pointers = pointersOf(document).slice(1);
    const pointer = pick(pointers);
    const target =
      at(pointer)?.constructor === Object && random() < 0.4 ? `${pointer}/${pick(KEYS)}` : pointer;
    changed(document, { [target]: structuredClone(random() < 0.2 ? at(pick(pointers)) : pick(VALUES)) });
  }
  return JSON.parse(JSON.stringify(document));
}

/** Whether the work succeeded. */
async function survives(seed, work) {
  try {
    await work();
    return true;
  } catch (error) {
    const blamesInput =
      error instanceof MeshlodeError && !/INTERNAL|INVALID_ARGUMENT|PLUGIN/.test(error.code);
    if (!blamesInput) throw new Error(`seed ${seed}: ${error.message}`, { cause: error });
    return false;
  }
}

test.each([
  ['2.0', richDocument],
  ['1.0', legacyDocument],
])(
  'glTF %s',
  async (_, makeDocument) => {
    let opened = 0;
    for (let seed = 0; seed < RUNS; seed++) {
      const document = mutate(makeDocument(), seed);
      await survives(seed, async () => {
        const asset = await openJson(document);
        opened++;
        await survives(seed, () => inspect(jsonBytes(document), { format: 'gltf' }));
        await survives(seed, async () => {
          for await (const primitive of asset.primitives()) asset.material(primitive.material);
        });
        for (const i of asset.gltf.accessors?.keys() ?? []) await survives(seed, () => asset.readAccessor(i));
        for (const i of asset.gltf.images?.keys() ?? []) await survives(seed, () => asset.image(i).info());
        await survives(seed, () => saveToBytes(asset));
        await visitReferences(asset.gltf, undefined, (collection, index, path) => {
          if (path.at(-1) !== 'pointer')
            expect(valueAt(asset.gltf, [...collection.split('/'), index])).toBeTypeOf('object');
        });
        // What has been repaired needs no second repair.
        const again = await checkDocument(structuredClone(asset.gltf), undefined, new FileContext(undefined));
        expect(again).toEqual(asset.gltf);
      });
    }
    expect(opened).toBeGreaterThan(RUNS / 10);
    expect(opened).toBeLessThan(RUNS * 0.9);
    expect(Object.keys(Object.prototype)).toEqual([]);
  },
  600_000,
);
