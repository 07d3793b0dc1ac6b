import type { Asset } from '../../asset/asset.js';
import { type ByteSource, checkRange, exclusiveLease, type Lease, withInput } from '../../io/byte-source.js';
import { bytesOf, release } from '../../native/memory.js';
import { primitivesOf, readStlFacets } from '../../native/parse.js';
import type { FormatInput } from '../format.js';
import { ParsedFile } from '../shared/read.js';
import { FACET_BYTES, HEADER_BYTES } from './layout.js';

const CORNERS_BYTES = 36;

export async function readStl(input: FormatInput): Promise<Asset> {
  const file = await ParsedFile.parse(input, 'stl');
  const [first] = primitivesOf(file.model);
  if (first && file.model.positions.length === 0) {
    const byteLength = (first.vertexCount / 3) * CORNERS_BYTES;
    file.positionsInFile = { source: cornersInFile(input.files.main, byteLength), byteLength };
  }
  return file.toAsset();
}

/** The corners of a binary file's facets as packed floats, taken from the file whenever they are asked for. */
function cornersInFile(source: ByteSource, size: number): ByteSource {
  return {
    file: source.file,
    size: async () => size,
    async lease(offset: number, length: number, signal?: AbortSignal): Promise<Lease> {
      checkRange(source.file, offset, length, size);
      const first = Math.floor(offset / CORNERS_BYTES);
      const count = Math.ceil((offset + length) / CORNERS_BYTES) - first;
      const corners = bytesOf(
        await withInput(source, HEADER_BYTES + first * FACET_BYTES, count * FACET_BYTES, signal, (records) =>
          readStlFacets(records, signal),
        ),
      );
      if (corners.length === length) return exclusiveLease(corners);
      const start = offset - first * CORNERS_BYTES;
      return {
        input: corners.subarray(start, start + length),
        exclusive: false,
        end: () => release(corners),
      };
    },
  };
}
