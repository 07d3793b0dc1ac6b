import { type CallOptions, checkCallOptions } from '../context.js';
import { checkIndex, locate, throwIfAborted, type Warning } from '../errors.js';
import type { Extension } from '../gltf/extension.js';
import { extensionState } from '../gltf/hooks.js';
import type { Gltf } from '../gltf/types.js';
import { readBytes } from '../io/byte-source.js';
import { checkLimit } from '../limits.js';
import type { AccessorData } from '../native/geometry.js';
import { LinkedAbort, pause, shouldPause } from '../tasks.js';
import {
  type AccessorChunk,
  type ReadAccessorOptions,
  readAccessor,
  type StreamAccessorOptions,
  streamAccessor,
} from './accessors.js';
import { Decoding } from './decoding.js';
import { AssetImage } from './images.js';
import { Lifetime } from './lifetime.js';
import { type Material, resolveMaterial } from './materials.js';
import type { AssetParts } from './parts.js';
import type { Primitive } from './primitive.js';
import { type PrimitivesOptions, streamPrimitives } from './primitive-stream.js';
import { viewSource } from './views.js';

type RequiredParts = 'format' | 'gltf' | 'context';

/**
 * A scene of any format, as a glTF 2.0 document whose bytes are read when they are asked for. `open` and
 * `AssetBuilder` make one. Steps return a new Asset on the same files, and closing either closes both.
 */
export class Asset implements AsyncDisposable {
  /** @internal */
  readonly parts: AssetParts;

  private constructor(parts: AssetParts) {
    this.parts = parts;
  }

  /** @internal */
  static create(parts: Pick<AssetParts, RequiredParts> & Partial<AssetParts>): Asset {
    return new Asset({
      buffers: [],
      images: [],
      ...parts,
      lifetime: parts.lifetime ?? new Lifetime(),
    });
  }

  /** @internal */
  derive(changes: Partial<AssetParts>): Asset {
    return new Asset({ ...this.parts, ...changes });
  }

  /** The checked document. A data URI in it ends after its comma, and accessors may describe the data before a step. */
  get gltf(): Gltf {
    return this.parts.gltf;
  }

  /** The name of the format that it was read from, such as `glb`, `gltf` or `obj`. */
  get format(): string {
    return this.parts.format;
  }

  /** The warnings so far. Reading data can add more. */
  get warnings(): readonly Warning[] {
    return this.parts.context.warnings;
  }

  /**
   * Decodes one accessor, or a range of its elements.
   *
   * @example
   * const { array, count } = await asset.readAccessor(3, { as: 'float32' });
   */
  readAccessor(
    index: number,
    options: ReadAccessorOptions & { as: 'float32' },
  ): Promise<AccessorData<Float32Array>>;
  readAccessor(index: number, options?: ReadAccessorOptions): Promise<AccessorData>;
  readAccessor(index: number, options: ReadAccessorOptions = {}): Promise<AccessorData> {
    return this.run(options, (signal) => readAccessor(new Decoding(this.parts, signal), index, options));
  }

  /**
   * Decodes one accessor in parts, for those too large to hold.
   *
   * @example
   * for await (const chunk of asset.streamAccessor(3)) console.log(chunk.start, chunk.count);
   */
  streamAccessor(index: number, options: StreamAccessorOptions = {}): AsyncGenerator<AccessorChunk, void> {
    return this.#stream(options, (decoding) => streamAccessor(decoding, index, options));
  }

  /**
   * Decodes the primitives of all meshes in document order, reading ahead within a budget.
   *
   * @example
   * for await (const primitive of asset.primitives({ as: 'float32' })) {
   *   console.log(primitive.attributes.POSITION.array);
   *   primitive.release();
   * }
   */
  primitives(options: PrimitivesOptions & { as: 'float32' }): AsyncGenerator<Primitive<Float32Array>, void>;
  primitives(options?: PrimitivesOptions): AsyncGenerator<Primitive, void>;
  primitives(options: PrimitivesOptions = {}): AsyncGenerator<Primitive, void> {
    return this.#stream(options, (decoding) => streamPrimitives(decoding, options));
  }

  /** What the `read` hook of one of your extensions returned for this asset. */
  extensionState<State>(extension: Extension<State>): State | undefined {
    return extensionState(this.parts.context, extension);
  }

  /**
   * The bytes of a buffer view, decompressed if need be: for the data of an extension.
   *
   * @example
   * const bytes = await asset.readBufferView(2);
   */
  readBufferView(index: number, options: Pick<CallOptions, 'signal'> = {}): Promise<Uint8Array> {
    return this.run(options, async (signal) => {
      checkIndex('the buffer view index', index, this.gltf.bufferViews);
      const source = viewSource(this.parts, index);
      const size = await source.size(signal);
      checkLimit(this.parts.context.limits, 'maxDecodedBytes', size, 'bytes', {
        pointer: `/bufferViews/${index}`,
      });
      return readBytes(source, 0, size, signal);
    });
  }

  /**
   * A material with its defaults filled in and its textures resolved. Without an index, the default material.
   *
   * @example
   * const { baseColorFactor, baseColorTexture } = asset.material(primitive.material);
   */
  material(index?: number): Material {
    return resolveMaterial(this.parts, index);
  }

  /**
   * An image, which is read only when its bytes, size or pixels are asked for.
   *
   * @example
   * const { width, height, data } = await asset.image(0).pixels();
   */
  image(index: number): AssetImage {
    return new AssetImage(this.parts, index);
  }

  /** Stops reads under way, with the code CLOSED, and closes the files. Arrays already handed out stay valid. */
  close(): Promise<void> {
    return this.parts.lifetime.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal Runs a public call: its signal also fires on close, and its errors name the file. */
  run<T>(options: CallOptions, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    return this.parts.lifetime.run(options, { file: this.parts.context.file }, work);
  }

  /** The items come in stacks, so that each passes through one generator only. */
  async *#stream<T>(
    options: CallOptions,
    start: (decoding: Decoding) => AsyncGenerator<T[]>,
  ): AsyncGenerator<T, void> {
    checkCallOptions(options);
    const abort = new LinkedAbort(this.parts.lifetime.signal, options.signal);
    let finished = false;
    try {
      throwIfAborted(abort.signal);
      for await (const stack of start(new Decoding(this.parts, abort.signal))) {
        while (stack.length > 0) {
          if (shouldPause()) await pause();
          throwIfAborted(abort.signal);
          yield stack.pop() as T;
        }
      }
      finished = true;
    } catch (error) {
      throw locate(error, { file: this.parts.context.file });
    } finally {
      abort.unlink();
      // Stops the reading ahead of a stream that was left early.
      if (!finished) abort.abort();
    }
  }
}
