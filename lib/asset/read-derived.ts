// Reads a batch of primitives, and does the work that is pending on them.
import { locate } from '../errors.js';
import { outlineOf } from '../gltf/vertex-order.js';
import { traceEdges } from '../native/edges.js';
import { type Attributes, accessorsOf, type Geometry } from '../native/geometry.js';
import { releaseReplaced } from '../native/marshal-geometry.js';
import { dequantizeGeometry } from '../native/reshape.js';
import { forEachWithPauses, pause, shouldPause } from '../tasks.js';
import { readAccessor } from './accessors.js';
import { decodePrimitives, EVERYTHING, type Wanted } from './decode-primitives.js';
import { Decoding } from './decoding.js';
import { type Derivation, derivationOf, type Operation, type Origin } from './derivation.js';
import { type AssetParts, type PrimitiveRef, pointerTo, primitiveAt } from './parts.js';
import { Primitive } from './primitive.js';

/** `last` is one more operation, for every primitive. */
export async function readPrimitives(
  decoding: Decoding,
  refs: readonly PrimitiveRef[],
  wanted: Wanted,
  last?: Operation,
): Promise<Primitive[]> {
  const { parts, signal } = decoding;
  const plain: PrimitiveRef[] = [];
  const whole: PrimitiveRef[] = [];
  for (const ref of refs) {
    const derivation = wanted.stored ? undefined : derivationOf(primitiveAt(parts.gltf, ref));
    if (!derivation?.origin) (derivation || last ? whole : plain).push(ref);
  }
  const decode = async (some: PrimitiveRef[], what: Wanted): Promise<Iterator<Geometry, Geometry>> =>
    (some.length === 0 ? [] : await decodePrimitives(decoding, some, what)).values() as Iterator<
      Geometry,
      Geometry
    >;
  const asWanted = await decode(plain, wanted);
  // Operations get all that a primitive has, as it is stored.
  const asStored = await decode(whole, EVERYTHING);

  const toFloat: Operation = (geometry, stop) => dequantizeGeometry(geometry, () => true, stop);
  const lastly: Derivation['operations'] = [wanted.toFloat && toFloat, last].flatMap((run) =>
    run ? { run } : [],
  );
  const derive = async (ref: PrimitiveRef): Promise<Primitive> => {
    const primitive = primitiveAt(parts.gltf, ref);
    const { origin, operations = [] } = derivationOf(primitive) ?? {};
    try {
      const start = origin ? await origin.read(signal) : asStored.next().value;
      let geometry = start;
      const stored = origin ? undefined : outlineOf(parts.gltf, primitive);
      let outline = stored === undefined ? undefined : await readAccessor(decoding, stored, {});
      for (const { run, renumbers } of [...operations, ...lastly]) {
        const result = await run(geometry, signal);
        if (outline && renumbers) outline = await traceEdges(outline, geometry, result, signal);
        if (result !== geometry) releaseReplaced(geometry, result);
        geometry = result;
      }
      const shown = narrow(geometry, wanted);
      const history = origin ? undefined : { stored: start, outline };
      return new Primitive(ref, primitive.material, shown, accessorsOf(geometry), history);
    } catch (error) {
      throw locate(error, { pointer: pointerTo(ref) });
    }
  };
  let next = 0;
  const primitives = refs.map((ref) => {
    if (ref !== plain[next]) return derive(ref);
    next++;
    const geometry = asWanted.next().value;
    return new Primitive(ref, primitiveAt(parts.gltf, ref).material, geometry, accessorsOf(geometry));
  });
  return plain.length === refs.length ? (primitives as Primitive[]) : Promise.all(primitives);
}

// Planning the reads of this many holds the event loop for a millisecond or two.
const INPUTS_PER_READ = 256;

/** `combine` gets the primitives in the order of `refs`, on the terms of an Operation. Small ones share buffers. */
export function combinationOf(
  parts: AssetParts,
  refs: readonly PrimitiveRef[],
  combine: (geometries: Geometry[], signal: AbortSignal) => Promise<Geometry>,
): Origin {
  const read = async (signal: AbortSignal): Promise<Geometry> => {
    const decoding = new Decoding(parts, signal);
    const wanted = { together: true, ...EVERYTHING };
    const inputs: Geometry[] = [];
    for (let first = 0; first < refs.length; first += INPUTS_PER_READ) {
      if (shouldPause()) await pause(signal);
      inputs.push(...(await readPrimitives(decoding, refs.slice(first, first + INPUTS_PER_READ), wanted)));
    }
    const result = await combine(inputs, signal);
    await forEachWithPauses(inputs, signal, (input) => releaseReplaced(input, result));
    return result;
  };
  return { read };
}

function narrow(geometry: Geometry, { attributes: names, targets }: Wanted): Geometry {
  const pick = (attributes: Attributes): Attributes =>
    names
      ? Object.fromEntries(Object.entries(attributes).filter(([name]) => names.includes(name)))
      : attributes;
  return {
    ...geometry,
    attributes: pick(geometry.attributes),
    targets: targets ? geometry.targets.map(pick) : [],
  };
}
