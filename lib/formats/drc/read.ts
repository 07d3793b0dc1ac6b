// A .drc file is one Draco mesh or point cloud. Its counts are known only once it is decoded, so it is
// decoded on opening. Values stay as they are stored.

import type { Asset } from '../../asset/asset.js';
import { addPrimitive, showMesh } from '../../edit/assembly.js';
import { Draft } from '../../edit/draft.js';
import { MeshlodeError } from '../../errors.js';
import { declareExtensions } from '../../gltf/declare.js';
import { withInput } from '../../io/byte-source.js';
import { type DescribedDracoAttribute, DracoKind } from '../../native/draco-types.js';
import { AccessorData, type Attributes, Mode, VECTOR_TYPES } from '../../native/geometry.js';
import { measure } from '../../native/measure.js';
import { IDENTITY } from '../../native/merge.js';
import { DRACO_COST_PER_BYTE, decodeWholeDraco } from '../../workers/draco.js';
import type { FormatInput } from '../format.js';

export async function readDrc(input: FormatInput): Promise<Asset> {
  const { files, size, limits, signal, context } = input;
  const decoded = await withInput(files.main, 0, size, signal, (bytes) =>
    decodeWholeDraco(bytes, limits, { cost: size * DRACO_COST_PER_BYTE, signal }),
  );
  const draft = new Draft();
  if (decoded.vertexCount === 0) return draft.toAsset({ format: 'drc', context });

  const attributes = nameAttributes(decoded.attributes, input);
  if (attributes.POSITION === undefined)
    throw new MeshlodeError('INVALID_DRACO', 'the file has no positions in three dimensions');
  // An accessor's bounds are those of the stored numbers, normalised or not.
  const positions = new AccessorData(attributes.POSITION.array, 'VEC3');
  const { bounds } = await measure([{ mode: Mode.POINTS, positions, matrices: IDENTITY }], signal);
  const indices = decoded.indices?.length ? new AccessorData(decoded.indices, 'SCALAR') : undefined;
  showMesh(draft, [
    addPrimitive(draft, { mode: indices ? Mode.TRIANGLES : Mode.POINTS, attributes, indices, bounds }),
  ]);
  await declareExtensions(draft.gltf, undefined, signal);
  return draft.toAsset({ format: 'drc', context });
}

function nameAttributes(stored: DescribedDracoAttribute[], input: FormatInput): Attributes {
  const attributes: Attributes = {};
  const counts = new Map<string, number>();
  const numbered = (stem: string): string => {
    let number = counts.get(stem) ?? 0;
    while (`${stem}_${number}` in attributes) number++;
    counts.set(stem, number);
    return `${stem}_${number}`;
  };

  for (const [index, attribute] of stored.entries()) {
    const { array, components } = attribute;
    const type = VECTOR_TYPES[components - 1];
    if (type === undefined) {
      input.warn(
        'DRACO_ATTRIBUTE_SKIPPED',
        `attribute ${index} has ${components} components, and glTF holds at most 4`,
      );
      continue;
    }
    const role = roleOf(attribute);
    let semantic: string;
    if (role === 'COLOR' || role === 'TEXCOORD') semantic = numbered(role);
    else if (role !== undefined && !(role in attributes)) semantic = role;
    else {
      const custom = `_${attribute.name.replace(/^_+/, '').replace(/\W/g, '_').toUpperCase()}`;
      semantic = custom === '_' ? numbered('_GENERIC') : custom in attributes ? numbered(custom) : custom;
    }
    // Encoders often leave the flag off integers that can only be fractions.
    const normalized = attribute.normalized || role === 'COLOR' || role === 'NORMAL';
    attributes[semantic] = new AccessorData(array, type, normalized && !(array instanceof Float32Array));
  }
  return attributes;
}

/** Undefined unless glTF allows the attribute's shape and type for its kind. */
function roleOf({ kind, components, array }: DescribedDracoAttribute): keyof typeof DracoKind | undefined {
  const isSigned = array instanceof Int8Array || array instanceof Int16Array;
  if (kind === DracoKind.POSITION && components === 3) return 'POSITION';
  if (kind === DracoKind.NORMAL && components === 3 && (isSigned || array instanceof Float32Array))
    return 'NORMAL';
  if (kind === DracoKind.COLOR && components >= 3 && !isSigned) return 'COLOR';
  return kind === DracoKind.TEXCOORD && components === 2 ? 'TEXCOORD' : undefined;
}
