// Skins and animation channels have the data that they need.
import type { ElementType } from '../../native/geometry.js';
import { pause, shouldPause } from '../../tasks.js';
import type { ExtensionContext } from '../extension.js';
import type { Gltf, GltfAnimationChannel, GltfAnimationSampler, GltfAnimationTarget } from '../types.js';

export async function checkSkins(report: ExtensionContext): Promise<void> {
  const { skins = [], accessors = [] } = report.gltf;
  for (const [index, { joints, inverseBindMatrices }] of skins.entries()) {
    if (shouldPause(1)) await pause(report.signal);
    if (inverseBindMatrices === undefined) continue;
    const { type, count } = accessors[inverseBindMatrices];
    if (type === 'MAT4' && count >= joints.length) continue;
    const message = `expected a MAT4 for each of ${joints.length} joints, not ${count} of ${type}`;
    report.fail(message, `/skins/${index}/inverseBindMatrices`);
  }
}

export const OUTPUT_TYPES: ReadonlyMap<string, ElementType> = new Map([
  ['translation', 'VEC3'],
  ['rotation', 'VEC4'],
  ['scale', 'VEC3'],
  ['weights', 'SCALAR'],
]);

/** A channel that cannot be played is dropped: the geometry is still of use. */
export async function checkAnimations(report: ExtensionContext, targetCounts: Uint32Array): Promise<void> {
  for (const [a, animation] of (report.gltf.animations ?? []).entries()) {
    const { channels, samplers } = animation;
    const playable: GltfAnimationChannel[] = [];
    for (const [c, channel] of channels.entries()) {
      if (channel.sampler >= samplers.length) {
        const message = `expected an index into the animation's ${samplers.length} samplers, not ${channel.sampler}`;
        report.fail(message, `/animations/${a}/channels/${c}/sampler`);
      }
      const fault = channelFault(report.gltf, channel.target, samplers[channel.sampler], targetCounts);
      if (fault)
        report.warn('INVALID_CHANNEL', `${fault}; the channel is ignored`, `/animations/${a}/channels/${c}`);
      else playable.push(channel);
      if (shouldPause(1)) await pause(report.signal);
    }
    animation.channels = playable;
    if (shouldPause(1)) await pause(report.signal);
  }
}

function channelFault(
  { accessors = [], nodes = [] }: Gltf,
  { node, path }: GltfAnimationTarget,
  sampler: GltfAnimationSampler,
  targetCounts: Uint32Array,
): string | undefined {
  const input = accessors[sampler.input];
  const output = accessors[sampler.output];
  if (input.type !== 'SCALAR') return `expected times to be SCALAR, not ${input.type}`;
  if (input.count === 0) return 'there are no keyframes';
  const type = OUTPUT_TYPES.get(path);
  if (type === undefined || node === undefined) return undefined;
  if (output.type !== type) return `expected ${path} to be ${type}, not ${output.type}`;

  let count = input.count * (sampler.interpolation === 'CUBICSPLINE' ? 3 : 1);
  if (path === 'weights') {
    const { mesh } = nodes[node];
    if (mesh === undefined || targetCounts[mesh] === 0) return `node ${node} has no morph targets`;
    count *= targetCounts[mesh];
  }
  if (output.count === count) return undefined;
  return `expected ${count} values for ${input.count} keyframes, not ${output.count}`;
}
