// The part of the upgrade that needs data. Keyframes and bind matrices are read now, vertices when they are used.

import { mat4 } from 'gl-matrix';
import type { Asset } from '../../asset/asset.js';
import { Decoding } from '../../asset/decoding.js';
import { entry } from '../../asset/parts.js';
import { readStoredAccessors } from '../../asset/stored-accessors.js';
import { addAccessor, addElements } from '../../edit/assembly.js';
import { extentOf } from '../../edit/builder/storage.js';
import { deriveIn } from '../../edit/derive.js';
import { Draft } from '../../edit/draft.js';
import type { Gltf, GltfAccessor } from '../../gltf/types.js';
import { checkLimit } from '../../limits.js';
import { storedLayout } from '../../native/accessors.js';
import { type AccessorData, Component } from '../../native/geometry.js';
import { pause, shouldPause } from '../../tasks.js';
import { isIdentity } from './nodes.js';
import { integerJoints, makeUnit, upgradeVertices } from './vertices.js';

const BATCH = 64;

/** Something to do with the first `count` elements of an accessor, as floats. */
interface Repair {
  accessor: number;
  count: number;
  apply(data: AccessorData): Promise<void>;
}

/** `bindShapes` are by skin. */
export function upgradeData(
  asset: Asset,
  bindShapes: (number[] | undefined)[],
  signal?: AbortSignal,
): Promise<Asset> {
  const { parts } = asset;
  return asset.run({ signal }, async (stop) => {
    const draft = new Draft(asset, stop);
    await draft.editAll('accessors', 'skins');
    const repairs = keyframeRepairs(draft, stop).concat(skinRepairs(draft, bindShapes, stop));
    const decoding = new Decoding(parts, stop);
    let bytes = 0;
    for (let first = 0; first < repairs.length; first += BATCH) {
      const batch = repairs.slice(first, first + BATCH);
      for (const { accessor, count } of batch) bytes += count * floatBytes(parts.gltf, accessor);
      checkLimit(parts.context.limits, 'maxDecodedBytes', bytes, 'bytes of keyframes and bind matrices');
      const requests = batch.map(({ accessor, count }) => ({ accessor, count, toFloat: true }));
      for (const [i, data] of (await readStoredAccessors(decoding, requests)).entries())
        await batch[i].apply(data);
    }
    await replaceJoints(asset, draft, stop);
    await deriveIn(draft, () => upgradeVertices);
    return draft.toAsset();
  });
}

async function replaceJoints(asset: Asset, draft: Draft, signal: AbortSignal): Promise<void> {
  const { meshes = [], accessors = [] } = draft.gltf;
  for (const { primitives } of meshes) {
    for (const { attributes } of primitives) {
      for (const [semantic, index] of Object.entries(attributes)) {
        const { componentType } = accessors[index];
        if (!semantic.startsWith('JOINTS_') || componentType !== Component.FLOAT32) continue;
        const bufferView = addElements(draft, integerJoints(asset, index));
        accessors[index] = { ...accessors[index], bufferView, componentType: Component.UINT16 };
      }
      if (shouldPause(1)) await pause(signal);
    }
  }
}

function floatBytes({ accessors }: Gltf, index: number): number {
  return storedLayout(entry(accessors, index).type, Component.FLOAT32).stride;
}

/** Times need their bounds, and rotations a length of 1. */
function keyframeRepairs(draft: Draft, signal: AbortSignal): Repair[] {
  const { animations = [], accessors } = draft.gltf;
  const times = new Set<number>();
  const rotations = new Set<number>();
  for (const { channels, samplers } of animations) {
    for (const { input } of samplers) times.add(input);
    for (const { sampler, target } of channels)
      if (target.path === 'rotation') rotations.add(samplers[sampler].output);
  }
  const whole =
    (apply: (accessor: GltfAccessor, data: AccessorData) => Promise<void>) =>
    (index: number): Repair => {
      const accessor = entry(accessors, index);
      return { accessor: index, count: accessor.count, apply: (data) => apply(accessor, data) };
    };
  const bound = async (accessor: GltfAccessor, data: AccessorData): Promise<void> => {
    const extent = await extentOf(data, signal);
    if (extent.min.concat(extent.max).every(Number.isFinite)) Object.assign(accessor, extent);
  };
  const normalize = async (accessor: GltfAccessor, data: AccessorData): Promise<void> => {
    if (!(await makeUnit(data, signal))) return;
    Object.assign(accessor, {
      bufferView: addElements(draft, data),
      componentType: Component.FLOAT32,
    });
    delete accessor.normalized;
  };
  return [...times].map(whole(bound)).concat([...rotations].map(whole(normalize)));
}

/** 2.0 has no bind-shape matrix: it goes into the inverse bind matrices. */
function skinRepairs(draft: Draft, bindShapes: (number[] | undefined)[], signal: AbortSignal): Repair[] {
  return (draft.gltf.skins ?? []).flatMap((skin, index) => {
    const shape = bindShapes[index];
    if (shape === undefined || isIdentity(shape) || skin.inverseBindMatrices === undefined) return [];
    const apply = async (data: AccessorData): Promise<void> => {
      for (let joint = 0; joint < data.count; joint++) {
        const matrix = data.array.subarray(16 * joint, 16 * joint + 16) as Float32Array;
        mat4.multiply(matrix, matrix, shape);
        if (shouldPause()) await pause(signal);
      }
      skin.inverseBindMatrices = addAccessor(draft, data);
    };
    return { accessor: skin.inverseBindMatrices, count: skin.joints.length, apply };
  });
}
