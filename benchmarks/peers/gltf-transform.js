import { statSync } from 'node:fs';
import { digestCorners } from '../digest.js';
import { toPackedFloats } from './unpack.js';

export async function createIo({ encoders = false } = {}) {
  const { Logger, NodeIO } = await import('@gltf-transform/core');
  const { ALL_EXTENSIONS } = await import('@gltf-transform/extensions');
  const { default: draco3d } = await import('draco3d');
  const { MeshoptDecoder } = await import('meshoptimizer/decoder');
  await MeshoptDecoder.ready;
  return new NodeIO()
    .setLogger(new Logger(Logger.Verbosity.SILENT))
    .registerExtensions(ALL_EXTENSIONS)
    .registerDependencies({
      'draco3d.decoder': await draco3d.createDecoderModule(),
      'draco3d.encoder': encoders && (await draco3d.createEncoderModule()),
      'meshopt.decoder': MeshoptDecoder,
    });
}

function attributesOf(holder) {
  const floatsOf = (accessor) =>
    toPackedFloats(accessor.getArray(), {
      count: accessor.getCount(),
      size: accessor.getElementSize(),
      normalized: accessor.getNormalized(),
    });
  return Object.fromEntries(
    holder.listSemantics().map((name) => [name, floatsOf(holder.getAttribute(name))]),
  );
}

export function primitivesOf(document) {
  return document
    .getRoot()
    .listMeshes()
    .flatMap((mesh) => mesh.listPrimitives())
    .map((primitive) => ({
      attributes: attributesOf(primitive),
      indices: primitive.getIndices()?.getArray(),
      targets: primitive.listTargets().map(attributesOf),
    }));
}

/** `weldPrimitive` rather than the `weld` transform, which also prunes and deduplicates. */
export async function createWelder() {
  const { weldPrimitive } = await import('@gltf-transform/functions');
  return (document) => {
    for (const mesh of document.getRoot().listMeshes()) {
      for (const primitive of mesh.listPrimitives()) weldPrimitive(primitive, { overwrite: true });
    }
  };
}

export const loader =
  ({ weld = false } = {}) =>
  async (path) => {
    const io = await createIo();
    const welder = weld && (await createWelder());
    return async () => {
      const document = await io.read(path);
      if (welder) welder(document);
      return primitivesOf(document);
    };
  };

/** What a written file holds, as draco3d and meshoptimizer decode it, and its size. */
export async function digestWritten(output) {
  const primitives = primitivesOf(await (await createIo()).read(output));
  return { ...digestCorners(primitives), bytes: statSync(output).size };
}
