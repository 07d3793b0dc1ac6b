import { countPositionUsers } from '../../asset/parts.js';
import type { Draft } from '../../edit/draft.js';
import { itemsOf } from '../../edit/unknown-references.js';
import { type Selection, selectAll } from '../../edit/unused.js';
import type { Collection } from '../../gltf/shape.js';
import type { GltfMesh, GltfNamed } from '../../gltf/types.js';
import { forEachWithPauses } from '../../tasks.js';
import { accessorKeys, imageKeys, jsonKey } from './fingerprints.js';
import { warnOfUnknownReferences } from './remove-unused.js';

/** Equal for equal items; undefined for an item that is like no other. */
type Keys = (string | undefined)[];

export interface Merging {
  keepNames: boolean;
  /** Looks only for primitives that are equal as a whole: enough if all will be stored anew, and far less to read. */
  wholePrimitives?: boolean;
}

export async function mergeDuplicates(
  draft: Draft,
  { keepNames, wholePrimitives = false }: Merging,
): Promise<void> {
  const { signal } = draft;
  const merger = await Merger.of(draft);
  const mergeByJson = async (
    collection: Collection,
    withNames: boolean,
    isUnique?: (item: object) => boolean,
  ): Promise<void> => {
    const items = itemsOf(draft.gltf, collection);
    const rivals: number[] = [];
    await forEachWithPauses(items, signal, (item, index) => isUnique?.(item) || rivals.push(index));
    const keys: Keys = new Array(items.length);
    for (const index of rivals) {
      const { name, ...rest }: GltfNamed = items[index];
      keys[index] = await jsonKey([rest, withNames && name], signal);
    }
    await merger.merge(collection, keys);
  };
  // Each after all that it refers to.
  await merger.merge('accessors', await accessorKeys(draft, wholePrimitives));
  await merger.merge('images', await imageKeys(draft));
  await mergeByJson('samplers', false);
  await mergeByJson('textures', false);
  await mergeByJson('materials', keepNames);
  const users = await countPositionUsers(draft.gltf, signal);
  await mergeByJson(
    'meshes',
    keepNames,
    (mesh) => users[(mesh as GltfMesh).primitives[0]?.attributes.POSITION] === 1,
  );
  // Duplicates may have been the last to use a view. What stores all anew drops those itself.
  const views = selectAll(draft.gltf, wholePrimitives ? [] : ['bufferViews']);
  await draft.dropUnused(new Map([...merger.duplicates, ...views]));
  await warnOfUnknownReferences(draft, 'deduplicate');
}

class Merger {
  readonly duplicates: Selection = new Map();

  private constructor(
    private readonly draft: Draft,
    /** What an animation or an avatar drives differs over time, however equal it is at rest. */
    private readonly animated: ReadonlyMap<Collection, Set<number>>,
  ) {}

  static async of(draft: Draft): Promise<Merger> {
    const animated = new Map<Collection, Set<number>>();
    await draft.visitReferences(
      (collection, index, path) => {
        const isBound = path[0] === 'extensions' && (collection === 'materials' || collection === 'meshes');
        if (isBound || path.at(-1) === 'pointer')
          animated.set(collection, (animated.get(collection) ?? new Set<number>()).add(index));
        return undefined;
      },
      ['materials', 'meshes'],
    );
    return new Merger(draft, animated);
  }

  /** Points the references to each item at the first with its key. */
  async merge(collection: Collection, keys: Keys): Promise<void> {
    const { draft } = this;
    const unknown = (await draft.unknownReferences()).indices(collection);
    const firsts = new Map<string, number>();
    const animated = this.animated.get(collection);
    const originals = new Int32Array(keys.length);
    const duplicates = new Uint8Array(keys.length);
    await forEachWithPauses(keys, draft.signal, (key, index) => {
      if (key === undefined || animated?.has(index) || unknown.has(index)) return;
      originals[index] = firsts.get(key) ?? index;
      if (originals[index] === index) firsts.set(key, index);
      else duplicates[index] = 1;
    });
    if (!duplicates.includes(1)) return;
    await draft.visitReferences(
      (target, index) => (target === collection && duplicates[index] ? originals[index] : undefined),
      [collection],
    );
    // Without nodes, each mesh is shown once.
    if (collection === 'meshes' && !draft.gltf.nodes?.length) return;
    this.duplicates.set(collection, duplicates);
  }
}
