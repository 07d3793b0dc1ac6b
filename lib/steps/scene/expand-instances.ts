// Turns the instances of EXT_mesh_gpu_instancing into child nodes.
import { quat } from 'gl-matrix';
import type { Asset } from '../../asset/asset.js';
import { Decoding } from '../../asset/decoding.js';
import { entry } from '../../asset/parts.js';
import { readInstances } from '../../asset/scene.js';
import { Draft, removeExtension } from '../../edit/draft.js';
import { selectAll } from '../../edit/unused.js';
import { quote } from '../../errors.js';
import type { GltfAnimationChannel, GltfNode } from '../../gltf/types.js';
import { checkExpansion, checkLimit } from '../../limits.js';
import { pause, shouldPause } from '../../tasks.js';

const INSTANCING = 'EXT_mesh_gpu_instancing';
const FEATURES = 'EXT_instance_features';
/** Roughly what a node takes in memory. */
const NODE_BYTES = 512;

export async function expandInstances(asset: Asset, signal: AbortSignal): Promise<Asset> {
  if (!asset.gltf.nodes?.some(({ extensions }) => extensions?.[INSTANCING])) return asset;
  const draft = new Draft(asset, signal);
  await draft.editAll('animations');
  const channels = await weightChannels(draft);
  await checkGrowth(draft, channels);
  const decoding = new Decoding(asset.parts, draft.signal);
  for (const [index, source] of asset.gltf.nodes.entries()) {
    if (shouldPause(1)) await pause(signal);
    const instances = await readInstances(decoding, source);
    if (instances === undefined) continue;
    warnOfCustomAttributes(asset, source, index);
    const node = draft.edit('nodes', index);
    removeExtension(node, INSTANCING);
    removeExtension(node, FEATURES);
    const { mesh, skin, weights } = node;
    if (mesh === undefined) continue;
    Object.assign(node, { mesh: undefined, skin: undefined, weights: undefined });
    for (let instance = 0; instance < instances.count; instance++) {
      if (shouldPause(1)) await pause(signal);
      const placement = instances.transformOf(instance);
      if (placement.rotation) quat.normalize(placement.rotation, placement.rotation);
      const child = draft.add('nodes', { ...placement, mesh, skin, weights });
      node.children ??= [];
      node.children.push(child);
      for (const { channel, siblings } of channels.get(index) ?? []) {
        if (instance === 0) channel.target.node = child;
        else siblings.push({ ...channel, target: { ...channel.target, node: child } });
      }
    }
  }
  await draft.dropUnused(selectAll(draft.gltf, ['accessors', 'bufferViews']));
  return draft.toAsset();
}

type WeightChannels = Map<
  number | undefined,
  { channel: GltfAnimationChannel; siblings: GltfAnimationChannel[] }[]
>;

/** By node: the channels that morph its mesh, which each instance will need for itself. */
async function weightChannels({ gltf, signal }: Draft): Promise<WeightChannels> {
  const byNode: WeightChannels = new Map();
  for (const { channels: siblings } of gltf.animations ?? []) {
    for (const channel of siblings) {
      if (shouldPause(1)) await pause(signal);
      const { node, path } = channel.target;
      if (path !== 'weights') continue;
      if (!byNode.has(node)) byNode.set(node, []);
      byNode.get(node)?.push({ channel, siblings });
    }
  }
  return byNode;
}

async function checkGrowth({ gltf, asset, signal }: Draft, channels: WeightChannels): Promise<void> {
  const { limits } = asset.parts.context;
  const stored = new Set<object>();
  const total = { instances: 0, bytes: 0, storedBytes: 0 };
  for (const [index, { extensions, weights = [] }] of (gltf.nodes ?? []).entries()) {
    if (shouldPause(1)) await pause(signal);
    const accessors = Object.values(extensions?.[INSTANCING]?.attributes ?? {}).map((one) =>
      entry(gltf.accessors, one),
    );
    const count = accessors[0]?.count ?? 0;
    total.instances += count;
    total.bytes += count * (NODE_BYTES * (1 + (channels.get(index)?.length ?? 0)) + 8 * weights.length);
    for (const accessor of accessors) {
      if (accessor.bufferView !== undefined && !stored.has(accessor)) total.storedBytes += 4 * count;
      stored.add(accessor);
    }
  }
  const place = { pointer: '/nodes' };
  checkLimit(limits, 'maxInstances', total.instances, 'instances', place);
  checkLimit(limits, 'maxJsonBytes', total.bytes, 'bytes of nodes for the instances', place);
  checkExpansion(limits, total.bytes, total.storedBytes, place);
}

function warnOfCustomAttributes({ parts }: Asset, { extensions }: GltfNode, index: number): void {
  const warn = (what: string): void => {
    const message = `nodes cannot hold ${what}, which is left out`;
    parts.context.warn('INSTANCE_ATTRIBUTE_DROPPED', message, { pointer: `/nodes/${index}` });
  };
  for (const semantic in extensions?.[INSTANCING]?.attributes) {
    if (!['TRANSLATION', 'ROTATION', 'SCALE'].includes(semantic))
      warn(`the instance attribute ${quote(semantic)}`);
  }
  if (extensions?.[FEATURES]) warn(FEATURES);
}
