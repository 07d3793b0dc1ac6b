import { posix } from 'node:path';
import { Asset } from '../../asset/asset.js';
import { MeshlodeError } from '../../errors.js';
import type { OpenOptions } from '../../formats/format.js';
import { save } from '../../formats/save.js';
import { DISK } from '../../io/disk/index.js';
import { storageError } from '../../io/faults.js';
import type { WritableFile } from '../../io/file-system.js';
import { joinPath } from '../../io/paths.js';
import { checkData } from '../../io/source-file.js';
import { MiB } from '../../limits.js';
import { abortable, Gate, pause, shouldPause } from '../../tasks.js';
import type { ArtifactOutput } from '../graph/node.js';
import type { Folder } from './folder.js';

const HASHED_AT_ONCE = 4 * MiB;
const LARGE_BYTES = 4 * MiB;

const isLarge = (model: unknown): boolean =>
  model instanceof Asset &&
  (model.gltf.buffers ?? []).reduce((sum, { byteLength }) => sum + byteLength, 0) > LARGE_BYTES;

export class ArtifactWriter implements ArtifactOutput {
  readonly signal: AbortSignal;
  readonly #turns = new Gate(1);
  #file: WritableFile | undefined;
  #isModel = false;
  #failure: MeshlodeError | undefined;

  constructor(
    private readonly path: string,
    private readonly folder: Folder,
    private readonly options: OpenOptions & { signal: AbortSignal },
  ) {
    this.signal = options.signal;
  }

  readonly write = (data: Uint8Array | string): Promise<void> =>
    this.#inTurn(async () => {
      checkData(data);
      const bytes = typeof data === 'string' ? Buffer.from(data) : data;
      const file = await this.#open();
      for (let start = 0; start < bytes.length; start += HASHED_AT_ONCE) {
        if (shouldPause()) await pause(this.signal);
        await abortable(file.write(bytes.subarray(start, start + HASHED_AT_ONCE)), this.signal);
      }
    });

  readonly save: ArtifactOutput['save'] = (model, how) =>
    this.#inTurn(async () => {
      if (this.#file) throw new MeshlodeError('PLUGIN_FAILED', 'an artifact cannot both write and save');
      const { formats, signal, onWarning, onProgress } = this.options;
      const options = { ...how, formats, signal, onWarning, onProgress };
      if (this.folder.location.fs === DISK && isLarge(model))
        await this.folder.adopt(
          (hidden) => save(model, joinPath(hidden, posix.basename(this.path)), options),
          signal,
        );
      else await save(model, this.path, { ...options, fs: this.folder.fs });
      this.#isModel = true;
    });

  readonly writeTileset: ArtifactOutput['writeTileset'] = async (make) =>
    this.write(await this.folder.addTiles(make, this.signal));

  end(): Promise<void> {
    return this.#turns.run(async () => {
      if (this.#failure) throw this.#failure;
      if (!this.#isModel) await (await this.#open()).commit();
    });
  }

  async #open(): Promise<WritableFile> {
    this.#file ??= await abortable(this.folder.fs.create(this.path, this.signal), this.signal);
    return this.#file;
  }

  #inTurn(action: () => Promise<void>): Promise<void> {
    const turn = this.#turns.run(async () => {
      try {
        if (this.#isModel) throw new MeshlodeError('PLUGIN_FAILED', 'the artifact has been saved already');
        await action();
      } catch (error) {
        this.#failure ??= storageError(error, undefined);
        throw this.#failure;
      }
    });
    // A node that does not wait for it must not bring the process down. `end` reports the failure.
    turn.catch(() => {});
    return turn;
  }
}
