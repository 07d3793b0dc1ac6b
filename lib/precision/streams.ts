// What the compressors' grids depend on, for each attribute that the glTF writer is about to store.
import type { Asset } from '../asset/asset.js';
import type { Bits } from '../asset/encoding.js';
import { type PrimitiveRef, primitiveAt } from '../asset/parts.js';
import { settleShapes } from '../edit/settle.js';
import { schemaOf } from '../gltf/schema.js';
import { Component, type Geometry } from '../native/geometry.js';
import { type Stream, streamsOf } from '../native/marshal-geometry.js';
import { type Spread, spreadsOf } from '../native/survey.js';
import { mustStayExact } from './exact.js';
import { type Cube, findCubes, hasSeams } from './shared-grids.js';
import { UvScales } from './uv-scales.js';

export interface MeasuredStream extends Stream {
  /** Only for finite floats whose meaning allows rounding. */
  spread?: Spread;
  /** For positions that meet others. */
  cube?: Cube;
  /** For UVs: the repeats of a texture that one unit covers. */
  uvScale?: number;
}

const ROUNDED = /^(POSITION|NORMAL|TANGENT|(TEXCOORD|COLOR|WEIGHTS)_\d+)$/;

export class StreamMeter {
  readonly #uvScales: UvScales;

  private constructor(
    /** The one to write. */
    readonly asset: Asset,
    private readonly cubes: readonly (Cube | undefined)[],
  ) {
    this.#uvScales = new UvScales(asset.gltf, schemaOf(asset.parts.extensions));
  }

  /** If positions are to be rounded to some bits, it finds out first which of them meet. */
  static async of(
    asset: Asset,
    bits: Pick<Bits, 'position'> | 'rounded',
    signal: AbortSignal,
  ): Promise<StreamMeter> {
    if (bits === 'rounded' || bits.position === 0 || !hasSeams(asset)) return new StreamMeter(asset, []);
    const settled = await settleShapes(asset, signal);
    return new StreamMeter(settled, await findCubes(settled, signal));
  }

  /** For each primitive, in the order of `streamsOf`. */
  async measure(
    batch: readonly { ref: PrimitiveRef; geometry: Geometry }[],
    signal: AbortSignal,
  ): Promise<MeasuredStream[][]> {
    const floats: MeasuredStream[] = [];
    const all = batch.map(({ ref, geometry }) => {
      const primitive = primitiveAt(this.asset.gltf, ref);
      const streams: MeasuredStream[] = streamsOf(geometry);
      for (const stream of mustStayExact(primitive) ? [] : streams) {
        if (!isRoundable(stream)) continue;
        floats.push(stream);
        if (stream.name === 'POSITION') stream.cube = this.cubes[ref.mesh];
        if (stream.name.startsWith('TEXCOORD_')) stream.uvScale = this.#uvScales.of(primitive, stream.name);
      }
      return streams;
    });
    await addSpreads(floats, signal);
    return all;
  }
}

/** The same for geometry that stands alone. */
export async function measureAlone(geometry: Geometry, signal: AbortSignal): Promise<MeasuredStream[]> {
  const streams = streamsOf(geometry);
  await addSpreads(streams.filter(isRoundable), signal);
  return streams;
}

function isRoundable({ name, data }: Stream): boolean {
  return data.componentType === Component.FLOAT32 && ROUNDED.test(name) && !data.type.startsWith('MAT');
}

async function addSpreads(streams: MeasuredStream[], signal: AbortSignal): Promise<void> {
  const spreads = await spreadsOf(
    streams.map(({ data }) => data),
    signal,
  );
  for (const [at, spread] of spreads.entries()) if (spread.isFinite) streams[at].spread = spread;
}
