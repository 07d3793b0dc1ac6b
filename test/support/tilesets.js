// Reads a tileset back with glTF-Transform, into the coordinates of the model that it was made from.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Matrix4, Vector3 } from 'three';
import { readDocument } from './gltf-readers.js';
import { surfaceOf } from './surfaces.js';

function valuesOf(accessor) {
  return Array.from({ length: accessor.getCount() }, (_, i) => accessor.getElement(i, [])).flat();
}

async function primitivesIn(path) {
  const nodes = (await readDocument(path)).getRoot().listNodes();
  return nodes.flatMap((node) =>
    (node.getMesh()?.listPrimitives() ?? []).map((primitive) => {
      const attributes = Object.fromEntries(
        primitive.listSemantics().map((name) => [name, valuesOf(primitive.getAttribute(name))]),
      );
      const { POSITION } = attributes;
      const matrix = new Matrix4().fromArray(node.getWorldMatrix());
      for (let at = 0; at < POSITION.length; at += 3)
        new Vector3().fromArray(POSITION, at).applyMatrix4(matrix).toArray(POSITION, at);
      const [mode, indices] = [primitive.getMode(), primitive.getIndices()?.getArray()];
      const elements = (indices?.length ?? POSITION.length / 3) / { 0: 1, 1: 2, 4: 3 }[mode];
      const surface = mode === 4 ? surfaceOf(POSITION, indices) : [];
      return { attributes, mode, elements, surface, material: primitive.getMaterial() };
    }),
  );
}

/**
 * `tiles` are all that have a GLB, the root first. Each has its `json`, `path`, `primitives`, `surface`, number of
 * `elements`, `children` and `leaves`. External tilesets are followed.
 */
export async function readTileset(folder) {
  const read = (name) => JSON.parse(readFileSync(join(folder, name), 'utf8'));
  const tiles = [];
  const visit = async (json) => {
    if (json.content.uri.endsWith('.json')) return visit(read(json.content.uri).root);
    const path = join(folder, json.content.uri);
    const primitives = await primitivesIn(path);
    const elements = primitives.reduce((sum, one) => sum + one.elements, 0);
    const tile = {
      json,
      path,
      primitives,
      elements,
      surface: primitives.flatMap((one) => one.surface),
      children: [],
    };
    tiles.push(tile);
    for (const child of json.children ?? []) tile.children.push(await visit(child));
    return Object.assign(tile, {
      leaves: json.children ? tile.children.flatMap(({ leaves }) => leaves) : [tile],
    });
  };
  const json = read('tileset.json');
  const root = await visit(json.root);
  return { json, root, tiles, leaves: root.leaves, surface: root.leaves.flatMap(({ surface }) => surface) };
}

/** Whether a tile's volume, in which Z is up, holds all of the positions, in which Y is. */
export function encloses({ json }, positions) {
  const [x, y, z, halfX, , , , halfY, , , , halfZ] = json.boundingVolume.box;
  const [centre, half] = [
    [x, z, -y],
    [halfX, halfZ, halfY],
  ];
  return positions.every((value, at) => Math.abs(value - centre[at % 3]) <= half[at % 3]);
}
