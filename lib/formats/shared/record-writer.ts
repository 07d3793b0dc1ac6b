// Gathers records into jobs of an even size, however large or small the primitives are.
import { type Encoding, elementCountOf, encodeSections, type Section } from '../../native/encode.js';
import { vertexCountOf } from '../../native/geometry.js';
import { release } from '../../native/memory.js';

const RECORDS_IN_SECTION = 4096;
const RECORDS_IN_JOB = 16 * RECORDS_IN_SECTION;
/** Handing over this many holds the event loop for a few milliseconds. */
const SECTIONS_IN_JOB = 512;

export type Records = Pick<Section, 'shape' | 'matrix' | 'of'> & Partial<Pick<Section, 'before' | 'heading'>>;

export class RecordWriter {
  /** Of all that were added. */
  count = 0;
  #sections: Section[] = [];
  #waiting = 0;
  #writing: Promise<void> = Promise.resolve();

  constructor(
    private readonly encoding: Encoding,
    private readonly write: (pieces: Uint8Array[]) => Promise<void>,
    private readonly signal: AbortSignal,
  ) {}

  /** All vertices or elements of one instance. Its arrays are needed until the next `flush`. */
  async add({
    shape,
    matrix,
    of,
    before = { positions: 0, uvs: 0, normals: 0 },
    heading = '',
  }: Records): Promise<void> {
    const total = of === 'vertices' ? vertexCountOf(shape) : elementCountOf(shape);
    this.count += total;
    for (let first = 0; first < total; first += RECORDS_IN_SECTION) {
      const count = Math.min(RECORDS_IN_SECTION, total - first);
      this.#sections.push({ shape, matrix, of, first, count, before, heading: first === 0 ? heading : '' });
      this.#waiting += count;
      if (this.#waiting >= RECORDS_IN_JOB || this.#sections.length === SECTIONS_IN_JOB) await this.flush();
    }
  }

  /** Encodes what waits, while the job before it is still being written. */
  async flush(): Promise<void> {
    if (this.#sections.length === 0) return;
    const sections = this.#sections;
    this.#sections = [];
    this.#waiting = 0;
    const pieces = await encodeSections(this.encoding, sections, this.signal);
    await this.#writing;
    this.#writing = this.write(pieces).finally(() => pieces.forEach(release));
    // A failure is heard of at the next flush, or at the end.
    this.#writing.catch(() => {});
  }

  async end(): Promise<void> {
    await this.flush();
    await this.#writing;
  }
}
