// A 1.0 skin names its joints, and each node that uses it says under which roots to look for them.
import { describeValue, MeshlodeError } from '../../errors.js';
import type { JsonObject } from '../../gltf/json.js';
import { type Dictionary, type Item, type Legacy, numbers, upgraded } from './legacy.js';

// Each pairing of a skin and skeletons takes a search, so a small file could ask for a great many steps.
const MAX_STEPS = 4_000_000;

export class Skins {
  readonly skins: JsonObject[] = [];
  /** By index in `skins`. */
  readonly bindShapes: (number[] | undefined)[] = [];
  readonly #indices = new Map<string, number>();
  /** The first node of each joint name, for those that are not under the skeletons. */
  readonly #anywhere = new Map<unknown, number>();
  #namesRepeat = false;
  #steps = 0;

  constructor(
    private readonly legacy: Legacy,
    private readonly old: Record<'skins' | 'nodes' | 'accessors', Dictionary>,
  ) {
    for (const [index, { object }] of old.nodes.items.entries()) {
      if (object.jointName === undefined) continue;
      if (this.#anywhere.has(object.jointName)) this.#namesRepeat = true;
      else this.#anywhere.set(object.jointName, index);
    }
  }

  /** The 2.0 skin of a node. */
  of({ object, path }: Item): number | undefined {
    if (object.skin === undefined) return undefined;
    const { legacy, old } = this;
    const skin = legacy.index(old.skins, object.skin, [...path, 'skin']);
    const skeletons = this.#namesRepeat ? legacy.array(object.skeletons, [...path, 'skeletons']) : [];
    const roots = skeletons.map((id) => legacy.index(old.nodes, id, [...path, 'skeletons']));
    const key = `${skin} ${roots}`;
    if (!this.#indices.has(key)) this.#indices.set(key, this.#add(old.skins.items[skin], roots));
    return this.#indices.get(key);
  }

  #add(item: Item, roots: number[]): number {
    const { legacy, old } = this;
    const { object, path } = item;
    const below = this.#jointsBelow(roots);
    const joints = legacy.array(object.jointNames, [...path, 'jointNames']).map((name, i) => {
      this.#step();
      const joint = below.get(name) ?? this.#anywhere.get(name) ?? old.nodes.indices.get(name);
      return joint ?? legacy.fail(`no node is the joint ${describeValue(name)}`, [...path, 'jointNames', i]);
    });
    const inverseBindMatrices = legacy.index(old.accessors, object.inverseBindMatrices, [
      ...path,
      'inverseBindMatrices',
    ]);
    this.bindShapes.push(numbers(object.bindShapeMatrix, 16));
    return this.skins.push(upgraded(item, { joints, inverseBindMatrices })) - 1;
  }

  #jointsBelow(roots: number[]): Map<unknown, number> {
    const { items, indices } = this.old.nodes;
    const joints = new Map<unknown, number>();
    const reached = new Set(roots);
    for (const index of reached) {
      const { object, path } = items[index];
      if (!joints.has(object.jointName)) joints.set(object.jointName, index);
      for (const id of this.legacy.array(object.children, [...path, 'children'])) {
        this.#step();
        reached.add(indices.get(id) ?? index);
      }
    }
    return joints;
  }

  #step(): void {
    if (++this.#steps <= MAX_STEPS) return;
    throw new MeshlodeError(
      'LIMIT_EXCEEDED',
      `finding the joints of the skins takes over ${MAX_STEPS} steps`,
      { pointer: '/skins' },
    );
  }
}
