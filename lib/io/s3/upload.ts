import { posix } from 'node:path';
import { MeshlodeError } from '../../errors.js';
import { MiB } from '../../limits.js';
import type { WritableFile } from '../file-system.js';
import { type S3Object, s3Failure } from './client.js';

const PART_BYTES = 8 * MiB;
const MOST_PARTS = 10_000;
const PARTS_AT_ONCE = 3;

/** So that a bucket can serve its files to browsers as they are. */
const MEDIA_TYPES = new Map([
  ['.glb', 'model/gltf-binary'],
  ['.vrm', 'model/gltf-binary'],
  ['.gltf', 'model/gltf+json'],
  ['.obj', 'model/obj'],
  ['.mtl', 'model/mtl'],
  ['.stl', 'model/stl'],
  ['.json', 'application/json'],
  ['.png', 'image/png'],
  ['.jpg', 'image/jpeg'],
  ['.jpeg', 'image/jpeg'],
  ['.webp', 'image/webp'],
  ['.avif', 'image/avif'],
  ['.ktx2', 'image/ktx2'],
]);

/** One request for a small file, and a multipart upload for a large one. Neither shows before the commit. */
export class S3Upload implements WritableFile {
  #held: Buffer[] = [];
  #heldBytes = 0;
  #uploadId: Promise<string | undefined> | undefined;
  readonly #parts: Promise<{ PartNumber: number; ETag: string | undefined }>[] = [];
  readonly #fail: (error: unknown) => never;

  constructor(
    private readonly object: S3Object,
    private readonly signal?: AbortSignal,
  ) {
    this.#fail = s3Failure(object.name, signal);
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length; ) {
      if (this.#heldBytes === PART_BYTES) await this.#sendPart();
      const piece = Buffer.from(bytes.subarray(done, done + PART_BYTES - this.#heldBytes));
      this.#held.push(piece);
      this.#heldBytes += piece.length;
      done += piece.length;
    }
  }

  async commit(): Promise<void> {
    const { sdk, client, address } = this.object;
    const options = { abortSignal: this.signal };
    if (this.#uploadId === undefined) {
      const put = new sdk.PutObjectCommand({
        ...address,
        ContentType: this.#mediaType,
        Body: this.#takeHeld(),
      });
      await client.send(put, options).catch(this.#fail);
      return;
    }
    await this.#sendPart();
    const upload = {
      UploadId: await this.#uploadId,
      MultipartUpload: { Parts: await Promise.all(this.#parts) },
    };
    await client
      .send(new sdk.CompleteMultipartUploadCommand({ ...address, ...upload }), options)
      .catch(this.#fail);
    this.#uploadId = undefined;
  }

  async discard(): Promise<void> {
    const { sdk, client, address } = this.object;
    this.#held = [];
    const UploadId = await this.#uploadId?.catch(() => undefined);
    // A part that lands after the abort would be stored, and billed, for ever.
    await Promise.allSettled(this.#parts);
    // If this fails, the object is still as it was, and only the bucket's lifecycle rules can help.
    if (UploadId)
      await client.send(new sdk.AbortMultipartUploadCommand({ ...address, UploadId })).catch(() => {});
  }

  get #mediaType(): string {
    return (
      MEDIA_TYPES.get(posix.extname(this.object.address.Key).toLowerCase()) ?? 'application/octet-stream'
    );
  }

  #takeHeld(): Buffer {
    this.#heldBytes = 0;
    return Buffer.concat(this.#held.splice(0));
  }

  async #sendPart(): Promise<void> {
    const { sdk, client, address, name } = this.object;
    const PartNumber = this.#parts.length + 1;
    if (PartNumber > MOST_PARTS) {
      throw new MeshlodeError(
        'OUTPUT_TOO_LARGE',
        `an upload holds ${MOST_PARTS * PART_BYTES} bytes at most`,
        { file: name },
      );
    }
    this.#uploadId ??= client
      .send(new sdk.CreateMultipartUploadCommand({ ...address, ContentType: this.#mediaType }))
      .then(({ UploadId }) => UploadId, this.#fail);
    const UploadId = await this.#uploadId;
    await this.#parts.at(-PARTS_AT_ONCE);
    const command = new sdk.UploadPartCommand({ ...address, UploadId, PartNumber, Body: this.#takeHeld() });
    const part = client
      .send(command, { abortSignal: this.signal })
      .then(({ ETag }) => ({ PartNumber, ETag }), this.#fail);
    // A failure is reported by the write or commit that waits for this part.
    part.catch(() => {});
    this.#parts.push(part);
  }
}
