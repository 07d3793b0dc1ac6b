// The nodes form trees, and a scene reaches each node once.

import type { FileContext } from '../../context.js';
import { MeshlodeError } from '../../errors.js';
import { checkLimit, MiB } from '../../limits.js';
import { forEachWithPauses, pause, shouldPause } from '../../tasks.js';
import type { ExtensionContext } from '../extension.js';
import type { GltfNode } from '../types.js';
import { checkWeights } from './meshes.js';

/** How much JSON the copies of shared nodes may add, each counting for at least `NODE_BYTES`. */
const MAX_COPIED_BYTES = 16 * MiB;
const NODE_BYTES = 128;
const NO_CHILDREN: readonly number[] = [];

export async function checkHierarchy(
  report: ExtensionContext,
  targetCounts: Uint32Array,
  context: FileContext,
): Promise<void> {
  const { nodes = [] } = report.gltf;
  const parentCounts = new Uint32Array(nodes.length);
  let shared: number | undefined;
  await forEachWithPauses(nodes, report.signal, (node, i) => {
    for (const child of node.children ?? NO_CHILDREN) if (++parentCounts[child] > 1) shared ??= child;
    if (node.matrix) checkTransform(report, node, i);
    if (node.weights)
      checkWeights(report, node, node.mesh === undefined ? 0 : targetCounts[node.mesh], `/nodes/${i}`);
  });
  const order = await parentsFirst(report, nodes, parentCounts.slice());
  if (shared !== undefined) {
    await limitCopies(report, nodes, order, context, `/nodes/${shared}`);
    report.warn('SHARED_NODE', 'the node has several parents; all but one get a copy', `/nodes/${shared}`);
    await copySharedNodes(report, nodes);
  }
  await checkScenes(report, nodes, parentCounts);
}

function checkTransform({ warn }: ExtensionContext, node: GltfNode, index: number): void {
  if (!node.translation && !node.rotation && !node.scale) return;
  warn(
    'INVALID_VALUE',
    'the node has a matrix, so its translation, rotation and scale are ignored',
    `/nodes/${index}`,
  );
  delete node.translation;
  delete node.rotation;
  delete node.scale;
}

/** Kahn's topological sort. What it cannot reach is in a cycle, or below one. */
async function parentsFirst(
  report: ExtensionContext,
  nodes: GltfNode[],
  waiting: Uint32Array,
): Promise<Uint32Array> {
  const order = new Uint32Array(nodes.length);
  let length = 0;
  for (let i = 0; i < nodes.length; i++) if (waiting[i] === 0) order[length++] = i;
  for (let i = 0; i < length; i++) {
    for (const child of nodes[order[i]].children ?? NO_CHILDREN)
      if (--waiting[child] === 0) order[length++] = child;
    if (shouldPause(1)) await pause(report.signal);
  }
  if (length === nodes.length) return order;
  const node = nodeInCycle(nodes, waiting);
  return report.fail(`the nodes form a cycle: node ${node} is its own descendant`, `/nodes/${node}`);
}

/** Every unreached node has an unreached parent, so climbing for long enough ends inside a cycle. */
function nodeInCycle(nodes: GltfNode[], waiting: Uint32Array): number {
  const parents = new Uint32Array(nodes.length);
  let node = 0;
  for (let i = 0; i < nodes.length; i++) {
    if (waiting[i] === 0) continue;
    node = i;
    for (const child of nodes[i].children ?? NO_CHILDREN) parents[child] = i;
  }
  for (let i = 0; i < nodes.length; i++) node = parents[node];
  return node;
}

/** Counts before anything is copied: children that double at each level are refused at once. */
async function limitCopies(
  { signal }: ExtensionContext,
  nodes: GltfNode[],
  order: Uint32Array,
  { limits, file }: FileContext,
  pointer: string,
): Promise<void> {
  const paths = new Float64Array(nodes.length);
  let copies = 0;
  let bytes = 0;
  for (const index of order) {
    const count = Math.max(paths[index], 1);
    for (const child of nodes[index].children ?? NO_CHILDREN) paths[child] += count;
    if (count > 1) bytes += (count - 1) * Math.max(JSON.stringify(nodes[index]).length, NODE_BYTES);
    copies += count - 1;
    if (bytes > MAX_COPIED_BYTES) {
      const reason = `nodes with several parents multiply to more than ${MAX_COPIED_BYTES / MiB} MiB of copies`;
      throw new MeshlodeError('LIMIT_EXCEEDED', reason, { file, pointer });
    }
    if (shouldPause(1)) await pause(signal);
  }
  checkLimit(limits, 'maxInstances', copies, 'copies of shared nodes', { file, pointer });
}

/** Copies are appended, and so reached by the same loop, which then copies their children. */
async function copySharedNodes({ signal }: ExtensionContext, nodes: GltfNode[]): Promise<void> {
  const taken = new Uint8Array(nodes.length);
  for (const { children = [] } of nodes) {
    for (const [slot, child] of children.entries()) {
      if (child >= taken.length || taken[child])
        children[slot] = nodes.push(JSON.parse(JSON.stringify(nodes[child]))) - 1;
      else taken[child] = 1;
      if (shouldPause(1)) await pause(signal);
    }
    if (shouldPause(1)) await pause(signal);
  }
}

async function checkScenes(
  report: ExtensionContext,
  nodes: GltfNode[],
  parentCounts: Uint32Array,
): Promise<void> {
  const listedBy = new Int32Array(nodes.length).fill(-1);
  let spans: Spans | undefined;
  for (const [index, scene] of (report.gltf.scenes ?? []).entries()) {
    const { nodes: listed = [] } = scene;
    const wrong = listed.findIndex((node) => {
      const again = listedBy[node] === index;
      listedBy[node] = index;
      return again || parentCounts[node] > 0;
    });
    if (wrong >= 0) {
      const message = `node ${listed[wrong]} is listed twice, or is not a root; it is shown once`;
      report.warn('INVALID_SCENE_ROOT', message, `/scenes/${index}/nodes/${wrong}`);
      spans ??= await spansOf(report, nodes, parentCounts);
      scene.nodes = topmost(listed, spans);
    }
    if (shouldPause(1 + listed.length)) await pause(report.signal);
  }
}

/** Positions in a depth-first walk: the descendants of a node are those after its `start` and before its `end`. */
interface Spans {
  start: Uint32Array;
  end: Uint32Array;
}

async function spansOf(
  { signal }: ExtensionContext,
  nodes: GltfNode[],
  parentCounts: Uint32Array,
): Promise<Spans> {
  const spans = { start: new Uint32Array(nodes.length), end: new Uint32Array(nodes.length) };
  const pending: number[] = [];
  for (let i = 0; i < parentCounts.length; i++) if (parentCounts[i] === 0) pending.push(i);
  let position = 0;
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    if (node < 0) spans.end[~node] = position;
    else {
      spans.start[node] = position++;
      pending.push(~node);
      for (const child of nodes[node].children ?? NO_CHILDREN) pending.push(child);
    }
    if (shouldPause(1)) await pause(signal);
  }
  return spans;
}

/** The listed nodes, once each, without those that descend from another. */
function topmost(listed: number[], { start, end }: Spans): number[] {
  const kept = new Set<number>();
  let covered = 0;
  for (const node of listed.toSorted((a, b) => start[a] - start[b])) {
    if (start[node] < covered) continue;
    kept.add(node);
    covered = end[node];
  }
  return listed.filter((node) => kept.delete(node));
}
