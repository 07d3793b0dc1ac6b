// Decodes an asset's images on all cores and in bounded memory, and keeps the results while the asset is open.
import { imageSource, openDecoder } from '../../asset/images.js';
import { type AssetParts, entry } from '../../asset/parts.js';
import { locate, throwIfAborted } from '../../errors.js';
import { type ByteSource, sliceSource } from '../../io/byte-source.js';
import { Spool } from '../../io/spool.js';
import { isDataUri } from '../../io/uri.js';
import { Gate } from '../../io/waiting.js';
import { release } from '../../native/memory.js';
import { configure } from '../../native/settings.js';
import { onAbort } from '../../tasks.js';
import { decodePixels, type Pixels } from './decode.js';
import type { ImageFormat } from './options.js';
import type { Plan } from './plan.js';

/** The pixels, their packed copy, and what an encoder makes of that. */
const WORKING_BYTES_PER_PIXEL = 24;
/** Images that would take more than their share of the budget go one at a time, in the whole process. */
const largeImages = new Gate(1);

export class Workshop<Result> {
  readonly #spool: Spool;
  readonly #appending = new Gate(1);
  readonly #lanes: Gate;
  readonly #mostBytesEach: number;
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
    const { threads, memoryBudget } = configure();
    // sharp runs on Node's own pool, and basisu in processes.
    const lanes = Math.min(
      threads,
      format === 'ktx2' ? Infinity : Number(process.env.UV_THREADPOOL_SIZE) || 4,
    );
    this.#lanes = new Gate(lanes);
    this.#mostBytesEach = memoryBudget / lanes;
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
    const { index, stored, size } = plan;
    try {
      throwIfAborted(signal);
      // Read first: slow storage must not hold up the large images of other files.
      const decoder = await openDecoder(parts, imageSource(parts, index), signal);
      const process = async (): Promise<Result> => {
        throwIfAborted(signal);
        const pixels = await decodePixels(decoder, size, plan.role, signal);
        return this.work(plan, pixels).finally(() => release(pixels.data));
      };
      const bytes = 3 * stored.width * stored.height + WORKING_BYTES_PER_PIXEL * size.width * size.height;
      return await (bytes > this.#mostBytesEach ? largeImages.run(process) : process());
    } catch (error) {
      throw locate(error, { pointer: `/images/${index}` }, 'INVALID_IMAGE');
    }
  }
}
