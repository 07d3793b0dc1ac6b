// CESIUM_RTC: an offset for all positions, too large for a float. While the asset is open, nodes carry it, so that
// all that places geometry sees it. It is written as it came, because 3D Tiles adds it after turning Y-up to Z-up.
import { pause, shouldPause } from '../../tasks.js';
import type { Extension, ExtensionContext } from '../extension.js';
import { arrayOf, lenient, required, vector, weakReference } from '../shape.js';
import type { Gltf, GltfNode, Vec3 } from '../types.js';
import { hasNoTransform } from './scene.js';

export const RTC = 'CESIUM_RTC';

interface Rtc {
  center: Vec3;
  /** The nodes that carry the centre. No file has this property: as references, they are safe from steps. */
  carriers?: number[];
}

const rtcOf = ({ extensions }: Gltf): Rtc | undefined => extensions?.[RTC] as Rtc | undefined;

async function read({ gltf, signal }: ExtensionContext): Promise<void> {
  const rtc = rtcOf(gltf);
  if (rtc === undefined) return;
  if (!gltf.nodes?.length && !gltf.scenes?.length) gltf.nodes = gltf.meshes?.map((_, mesh) => ({ mesh }));
  const { nodes = [], scenes = [] } = gltf;
  const carrierOf = (roots: number[]): number => {
    const isLeftOver = roots.length === 1 && nodes[roots[0]].name === RTC && hasNoTransform(nodes[roots[0]]);
    const carrier = isLeftOver ? roots[0] : nodes.push({ name: RTC, children: roots }) - 1;
    nodes[carrier].translation = [...rtc.center];
    return carrier;
  };

  if (scenes.length <= 1) {
    const roots = scenes.length === 1 ? (scenes[0].nodes ?? []) : orphans(nodes);
    rtc.carriers = roots.length > 0 ? [carrierOf(roots)] : [];
    if (scenes[0]?.nodes) scenes[0].nodes = [...rtc.carriers];
    return;
  }
  // Scenes may share roots, and a node has one parent.
  const carriers = new Map<number, number>();
  for (const { nodes: roots = [] } of scenes) {
    for (const [at, root] of roots.entries()) {
      if (shouldPause(1)) await pause(signal);
      roots[at] = carriers.get(root) ?? carrierOf([root]);
      carriers.set(root, roots[at]);
    }
  }
  rtc.carriers = [...carriers.values()];
}

function write({ gltf }: ExtensionContext): void {
  const { center, carriers } = rtcOf(gltf) ?? {};
  if (center === undefined || carriers === undefined) return;
  const { nodes = [], scenes = [] } = gltf;
  const roots = scenes.length > 0 ? scenes.flatMap((scene) => scene.nodes ?? []) : orphans(nodes);
  const isCarrier = new Set(carriers);
  const carriesCentre = (root: number): boolean =>
    isCarrier.has(root) && String(nodes[root].translation) === String(center);
  // Where a step has placed the scene anew, the nodes say all that is left to say.
  if (!roots.every(carriesCentre)) {
    delete gltf.extensions?.[RTC];
    if (Object.keys(gltf.extensions ?? {}).length === 0) delete gltf.extensions;
    return;
  }
  for (const root of roots) delete nodes[root].translation;
  delete rtcOf(gltf)?.carriers;
}

function orphans(nodes: GltfNode[]): number[] {
  const children = new Set(nodes.flatMap((node) => node.children ?? []));
  return [...nodes.keys()].filter((node) => !children.has(node));
}

export const RTC_EXTENSION: Extension = {
  name: RTC,
  properties: {
    root: { center: required(vector([0, 0, 0])), carriers: lenient(arrayOf(weakReference('nodes'))) },
  },
  read,
  write,
};
