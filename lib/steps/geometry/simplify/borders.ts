// Where primitives meet: within a mesh, between meshes as the nodes place them, and between instances of one.

import type { Asset } from '../../../asset/asset.js';
import { Decoding } from '../../../asset/decoding.js';
import { type PrimitiveRef, primitiveAt } from '../../../asset/parts.js';
import { streamPrimitives } from '../../../asset/primitive-stream.js';
import { MATRIX_LENGTH, placeMeshes } from '../../../asset/scene.js';
import { type AccessorData, ARRAY_TYPES } from '../../../native/geometry.js';
import { totalLength } from '../../../native/input.js';
import { bytesOf } from '../../../native/memory.js';
import { IDENTITY } from '../../../native/merge.js';
import { findBorder, findMeetings, positionsLike } from '../../../native/simplify.js';
import { joinInputs } from '../../../native/write.js';
import { pause, shouldPause } from '../../../tasks.js';
import { Cells, survey } from './cells.js';
import { isLargeInFile, type Parts, partsInFile } from './parts.js';

const CELL_TRIANGLES = 500_000;

interface Border {
  /** Its place among the refs. */
  item: number;
  positions: AccessorData;
  matrices: Float64Array;
}

/** For each of the triangle primitives, the positions on its open edges that something else shares, if any. */
export async function findSharedBorders(
  asset: Asset,
  refs: readonly PrimitiveRef[],
  signal: AbortSignal,
): Promise<(AccessorData | undefined)[]> {
  const placed = await matricesByMesh(asset, signal);
  const matricesOf = ({ mesh }: PrimitiveRef): Float64Array => placed.get(mesh) ?? IDENTITY;
  const shared = new Array<AccessorData | undefined>(refs.length);
  if (refs.length < 2 && refs.every((ref) => matricesOf(ref).length === MATRIX_LENGTH)) return shared;

  const borders: Border[] = [];
  const add = (item: number, positions: AccessorData | undefined): void => {
    if (positions) borders.push({ item, positions, matrices: matricesOf(refs[item]) });
  };
  const whole: number[] = [];
  for (const [item, ref] of refs.entries()) {
    if (shouldPause(1)) await pause(signal);
    const primitive = primitiveAt(asset.gltf, ref);
    const source = isLargeInFile(asset.gltf, primitive)
      ? partsInFile(asset.parts, primitive, signal)
      : undefined;
    if (source?.isHuge) add(item, await findBorderByCells(source, new Decoding(asset.parts, signal)));
    else whole.push(item);
  }
  let done = 0;
  const options = {
    refs: whole.map((item) => refs[item]),
    attributes: ['POSITION'],
    targets: false,
    together: true,
  };
  for await (const stack of streamPrimitives(new Decoding(asset.parts, signal), options)) {
    const found = await Promise.all(stack.toReversed().map((shape) => findBorder(shape, signal)));
    for (const positions of found) add(whole[done++], positions);
    for (const shape of stack) shape.release();
  }
  (await findMeetings(borders, signal)).forEach((positions, border) => {
    shared[borders[border].item] = positions;
  });
  return shared;
}

/** The cuts between the cells count as open too, which matters only where something else ends at the same points. */
async function findBorderByCells(source: Parts, decoding: Decoding): Promise<AccessorData | undefined> {
  const { signal } = decoding;
  const shape = { triangles: source.triangles, each: () => source.each(true) };
  const cells = new Cells(await survey(shape, 0, signal), decoding, true);
  const found: AccessorData[] = [];
  try {
    await cells.deal(shape, CELL_TRIANGLES, undefined);
    for await (const cell of cells.each()) {
      const border = await findBorder(cell, signal);
      if (border) found.push(border);
    }
  } finally {
    await cells.close();
  }
  if (found.length === 0) return undefined;
  const arrays = found.map(({ array }) => bytesOf(array));
  const { buffer } = await joinInputs(arrays, { cost: totalLength(arrays), signal });
  return positionsLike(found[0], new ARRAY_TYPES[found[0].componentType](buffer));
}

/** Of all scenes. A mesh that is missing lies where its positions say: no node shows it, or a skin places it. */
async function matricesByMesh(asset: Asset, signal: AbortSignal): Promise<Map<number, Float64Array>> {
  const { scenes: _, ...gltf } = asset.gltf;
  const placed = new Map<number, Float64Array>();
  for (const { mesh, nodes, matrices } of await placeMeshes(asset.derive({ gltf }), {}, signal)) {
    if (shouldPause(1)) await pause(signal);
    if (gltf.nodes?.[nodes[0]]?.skin === undefined) placed.set(mesh, matrices);
  }
  return placed;
}
