// glTF has no empty primitive and no empty mesh, so what a step has emptied must go, with all that depends on it.
import type { GltfAccessor, GltfAnimation, GltfPrimitive } from '../gltf/types.js';
import { Component, Mode } from '../native/geometry.js';
import { pause, shouldPause } from '../tasks.js';
import { type Draft, removeExtension } from './draft.js';
import { selectSome } from './unused.js';

export async function dropEmpty(draft: Draft, emptied: ReadonlySet<GltfPrimitive>): Promise<void> {
  const { gltf, signal } = draft;
  const meshes = new Set<number | undefined>();
  for (const [index, { primitives }] of (gltf.meshes ?? []).entries()) {
    if (shouldPause(1)) await pause(signal);
    if (!primitives.some((primitive) => emptied.has(primitive))) continue;
    const mesh = draft.edit('meshes', index);
    mesh.primitives = mesh.primitives.filter((primitive) => !emptied.has(primitive));
    if (mesh.primitives.length === 0) meshes.add(index);
  }
  const nodes = new Set<number | undefined>();
  for (const [index, { mesh }] of (gltf.nodes ?? []).entries()) {
    if (shouldPause(1)) await pause(signal);
    if (!meshes.has(mesh)) continue;
    nodes.add(index);
    const node = draft.edit('nodes', index);
    Object.assign(node, { mesh: undefined, skin: undefined, weights: undefined });
    for (const name of ['EXT_mesh_gpu_instancing', 'EXT_instance_features']) removeExtension(node, name);
  }
  const keepsChannels = (animation: GltfAnimation): boolean => {
    animation.channels = animation.channels.filter(
      ({ target }) => target.path !== 'weights' || !nodes.has(target.node),
    );
    return animation.channels.length > 0;
  };
  await draft.editAll('animations');
  gltf.animations &&= gltf.animations.filter(keepsChannels);
  await draft.dropUnused(selectSome(gltf, 'meshes', meshes as Set<number>));

  // One that an extension may refer to keeps its place, as a point that no node shows.
  for (const mesh of gltf.meshes ?? []) {
    if (mesh.primitives.length > 0) continue;
    const origin: GltfAccessor = {
      componentType: Component.FLOAT32,
      count: 1,
      type: 'VEC3',
      min: [0, 0, 0],
      max: [0, 0, 0],
    };
    mesh.primitives = [{ attributes: { POSITION: draft.add('accessors', origin) }, mode: Mode.POINTS }];
    mesh.weights = undefined;
  }
}
