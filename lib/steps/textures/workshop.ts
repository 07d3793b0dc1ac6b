// Decodes an asset's images on all cores and in bounded memory, and keeps the results while the asset is open.

import { imageSource, openDecoder } from '../../asset/images.js';
import { type AssetParts, entry } from '../../asset/parts.js';
import { locate, throwIfAborted } from '../../errors.js';
import { type ByteSource, sliceSource } from '../../io/byte-source.js';
import { Spool } from '../../io/spool.js';
import { isDataUri } from '../../io/uri.js';
import { memoryBudget } from '../../native/budget.js';
import { release } from '../../native/memory.js';
import { configure } from '../../native/settings.js';
import { Gate, onAbort } from '../../tasks.js';
import { decodePixels, type Pixels } from './decode.js';
import type { ImageFormat } from './options.js';
import type { Plan } from './plan.js';
import { isData } from './roles.js';

/** As measured: the pixels, their packed copy, and what an encoder makes of that. Lossless WebP takes the most. */
const BYTES_PER_PIXEL = { color: 20, data: 36 };
/** The budget lets a job through once it has waited a while, so the largest images of the process also take turns. */
const largeImages = new Gate(1);

export class Workshop<Result> {
  readonly #spool: Spool;
  readonly #appending = new Gate(1);
  readonly #lanes: Gate;
  readonly #results = new Map<string, Promise<Result>>();

  constructor(
    private readonly parts: AssetParts,
    format: ImageFormat | undefined,
    private readonly signal: AbortSignal,
    private readonly work: (plan: Plan, pixels: Pixels) => Promise<Result>,
  ) {
    const spool = new Spool(parts.context.file);
    onAbort(parts.lifetime.signal, () => void spool.close());
    this.#spool = spool;
    const { threads } = configure();
    // sharp runs on Node's own pool, and basisu in processes.
    const lanes = Math.min(
      threads,
      format === 'ktx2' ? Infinity : Number(process.env.UV_THREADPOOL_SIZE) || 4,
    );
    this.#lanes = new Gate(lanes);
  }

  /** Any number of images may name one file or view, and then share the work. */
  run(plan: Plan): Promise<Result> {
    const { bufferView, uri = 'data:' } = entry(this.parts.gltf.images, plan.index);
    const place = bufferView ?? (isDataUri(uri) ? [plan.index] : uri);
    const key = JSON.stringify([place, plan.format, plan.size, [...plan.role].sort()]);
    const result = this.#results.get(key) ?? this.#lanes.run(() => this.#admit(plan));
    this.#results.set(key, result);
    return result;
  }

  keep(bytes: Uint8Array): Promise<ByteSource> {
    return this.#appending.run(async () => {
      const start = this.#spool.length;
      await this.#spool.append(bytes);
      return sliceSource(this.#spool, start, bytes.length);
    });
  }

  async #admit(plan: Plan): Promise<Result> {
    const { parts, signal } = this;
    const { index, role, stored, size } = plan;
    try {
      throwIfAborted(signal);
      // Read first: slow storage must not hold up the large images of other files.
      const decoder = await openDecoder(parts, imageSource(parts, index), signal);
      const bytes = BYTES_PER_PIXEL[isData(role) ? 'data' : 'color'] * size.width * size.height;
      // An image with alpha is decoded whole before it is shrunk.
      const wholeBytes = 3 * stored.width * stored.height;
      const recode = async (): Promise<Result> => {
        const reservation = await memoryBudget.reserve(bytes + wholeBytes, signal);
        try {
          throwIfAborted(signal);
          const pixels = await decodePixels(decoder, size, role, signal);
          return await this.work(plan, pixels).finally(() => release(pixels.data));
        } finally {
          reservation.free();
        }
      };
      return await (bytes + wholeBytes > memoryBudget.limit / 2 ? largeImages.run(recode) : recode());
    } catch (error) {
      throw locate(error, { pointer: `/images/${index}` }, 'INVALID_IMAGE');
    }
  }
}
