// Primitives that cannot be stored anew, even with their vertices in order.
import { type AssetParts, countPositionUsers, entry, type PrimitiveRef, pointerTo } from '../asset/parts.js';
import type { FileContext } from '../context.js';
import { quote } from '../errors.js';
import { needsStoredData, vertexOrderUser } from '../gltf/vertex-order.js';

/** Gives a test for them, which warns of each that it finds. */
export async function findUntouchable(
  parts: AssetParts,
  context: FileContext,
  signal: AbortSignal,
): Promise<(ref: PrimitiveRef) => boolean> {
  const { gltf } = parts;
  const users = await countPositionUsers(gltf, signal);
  return (ref) => {
    const mesh = entry(gltf.meshes, ref.mesh);
    const primitive = mesh.primitives[ref.index];
    const name = vertexOrderUser(parts, mesh, primitive);
    // Primitives that must keep the numbers of shared vertices would each get a copy of them all.
    if (name === undefined || !(needsStoredData(name) || users[primitive.attributes.POSITION] > 1))
      return false;
    const message = `the primitive is neither rounded nor compressed, as ${quote(name)} refers to its data as it is stored`;
    context.warn('VERTEX_ORDER_KEPT', message, { pointer: pointerTo(ref) });
    return true;
  };
}
