import { quat, vec3 } from 'gl-matrix';
import { freezePose } from '../../../animation/index.js';
import type { Asset } from '../../../asset/asset.js';
import { measureScene } from '../../../asset/measure-scene.js';
import { rootNodes } from '../../../asset/scene.js';
import { addAccessor } from '../../../edit/assembly.js';
import { Draft } from '../../../edit/draft.js';
import type { Gltf, GltfNode, Vec3, Vec4 } from '../../../gltf/types.js';
import { AccessorData } from '../../../native/geometry.js';
import { pause, shouldPause } from '../../../tasks.js';
import type { Axis, TransformOptions } from './options.js';

const AXES: Readonly<Record<Axis, Vec3>> = { x: [1, 0, 0], y: [0, 1, 0], z: [0, 0, 1] };
const DISTANCE_POINTER =
  /^\/(cameras\/.*\/(znear|zfar|xmag|ymag)|extensions\/KHR_lights_punctual\/.*\/range|materials\/.*\/attenuationDistance)$/;

export async function transformScenes(
  asset: Asset,
  options: Required<TransformOptions>,
  signal: AbortSignal,
): Promise<Asset> {
  const root = await rootFor(asset, options, signal);
  if (Object.keys(root).length === 0) return asset;
  const draft = new Draft(asset, signal);
  await draft.editAll('scenes', 'cameras', 'materials', 'extensions');
  await placeUnder(root, draft);
  if (options.scale !== 1) {
    await scaleDistances(draft.gltf, options.scale, signal);
    await scaleAnimatedDistances(draft, options.scale);
  }
  return draft.toAsset();
}

async function rootFor(
  asset: Asset,
  { scale, center, up, newUp }: Required<TransformOptions>,
  signal: AbortSignal,
): Promise<GltfNode> {
  const rotation: Vec4 = [0, 0, 0, 1];
  quat.setAxisAngle(rotation, vec3.cross([0, 0, 0], AXES[up], AXES[newUp]), up === newUp ? 0 : Math.PI / 2);
  const root: GltfNode = {
    ...(up !== newUp && { rotation }),
    ...(scale !== 1 && { scale: [scale, scale, scale] }),
  };
  const bounds = center ? (await measureScene(await freezePose(asset, { signal }), {}, signal)).bounds : null;
  if (bounds) {
    root.translation = bounds.min.map((low, axis) => (-(low + bounds.max[axis]) / 2) * scale) as Vec3;
    vec3.transformQuat(root.translation, root.translation, rotation);
  }
  return root;
}

/** A node has one parent, so roots that are in different sets of scenes get different copies of `root`. */
async function placeUnder(root: GltfNode, draft: Draft): Promise<void> {
  const { gltf, signal } = draft;
  if (!gltf.nodes?.length && !gltf.scenes?.length) gltf.nodes = gltf.meshes?.map((_, mesh) => ({ mesh }));
  const { scenes = [], nodes = [] } = gltf;
  // Each scene splits the groups that it has members of.
  const groups = new Uint32Array(nodes.length);
  let lastGroup = 0;
  for (const scene of scenes) {
    const split = new Map<number, number>();
    for (const node of scene.nodes ?? []) {
      if (shouldPause(1)) await pause(signal);
      if (!split.has(groups[node])) split.set(groups[node], ++lastGroup);
      groups[node] = split.get(groups[node]) as number;
    }
  }

  const parentOfGroup = new Map<number, number>();
  const parents = new Int32Array(nodes.length).fill(-1);
  for (const node of await rootNodes(gltf, signal)) {
    if (shouldPause(1)) await pause(signal);
    const parent =
      parentOfGroup.get(groups[node]) ?? draft.add('nodes', { ...structuredClone(root), children: [] });
    parentOfGroup.set(groups[node], parent);
    parents[node] = parent;
    nodes[parent].children?.push(node);
  }
  for (const scene of scenes) {
    const roots = new Set<number>();
    for (const node of scene.nodes ?? []) {
      if (shouldPause(1)) await pause(signal);
      roots.add(parents[node] < 0 ? node : parents[node]);
    }
    scene.nodes &&= [...roots];
  }
}

/** These are in world units, whatever the nodes above them do. */
async function scaleDistances(gltf: Gltf, scale: number, signal: AbortSignal): Promise<void> {
  const scaleAll = async <Item>(
    items: Item[] | undefined,
    holderOf: (item: Item) => object | undefined,
    keys: string[],
  ): Promise<void> => {
    for (const item of items ?? []) {
      if (shouldPause(1)) await pause(signal);
      const holder = (holderOf(item) ?? {}) as Record<string, number | undefined>;
      for (const key of keys) if (holder[key] !== undefined) holder[key] *= scale;
    }
  };
  await scaleAll(gltf.cameras, (camera) => camera[camera.type], ['znear', 'zfar', 'xmag', 'ymag']);
  await scaleAll(gltf.extensions?.KHR_lights_punctual?.lights, (light) => light, ['range']);
  await scaleAll(gltf.materials, ({ extensions }) => extensions?.KHR_materials_volume, [
    'attenuationDistance',
  ]);
}

/** Each channel gets a sampler of its own, as others may share the one that it had. */
async function scaleAnimatedDistances(draft: Draft, scale: number): Promise<void> {
  const { asset, signal } = draft;
  const outputs = new Map<number, number>();
  for (const [index, { channels, samplers }] of (asset.gltf.animations ?? []).entries()) {
    for (const [at, { target, sampler }] of channels.entries()) {
      if (shouldPause(1)) await pause(signal);
      if (!DISTANCE_POINTER.test(target.extensions?.KHR_animation_pointer?.pointer ?? '')) continue;
      const stored = samplers[sampler].output;
      let output = outputs.get(stored);
      if (output === undefined) {
        const { array, type } = await asset.readAccessor(stored, { as: 'float32', signal });
        output = addAccessor(
          draft,
          new AccessorData(
            array.map((value) => value * scale),
            type,
          ),
        );
        outputs.set(stored, output);
      }
      const own = draft.edit('animations', index);
      own.channels[at].sampler = own.samplers.push({ ...structuredClone(samplers[sampler]), output }) - 1;
    }
  }
}
