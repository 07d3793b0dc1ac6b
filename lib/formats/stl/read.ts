import type { Asset } from '../../asset/asset.js';
import { type ByteSource, exclusiveLease, sizedSource, withInput } from '../../io/byte-source.js';
import { bytesOf, release } from '../../native/memory.js';
import { primitivesOf, readStlFacets } from '../../native/parse.js';
import type { FormatInput } from '../format.js';
import { ParsedFile, type Stored } from '../shared/read.js';
import { FACET_BYTES, HEADER_BYTES } from './layout.js';

const CORNERS_BYTES = 36;

export async function readStl(input: FormatInput): Promise<Asset> {
  const file = await ParsedFile.parse(input, 'stl');
  const [first] = primitivesOf(file.model);
  const { positions, palette } = file.model;
  const hasFacetColors = palette.length > 3;
  if (first && positions.length === 0) {
    const byteLength = (first.vertexCount / 3) * CORNERS_BYTES;
    const inFile = (colors?: Float32Array): Stored => ({
      source: cornersInFile(input.files.main, byteLength, colors),
      byteLength,
    });
    file.leftInFile = { positions: inFile(), colors: hasFacetColors ? inFile(palette) : undefined };
  }
  if (palette.length === 0 || hasFacetColors) return file.toAsset();
  const [red, green, blue] = palette;
  const material = file.draft.add('materials', {
    pbrMetallicRoughness: { baseColorFactor: [red, green, blue, 1], metallicFactor: 0 },
  });
  return file.toAsset(() => material);
}

/**
 * The positions of a binary file's corners, or with a palette their colours, as packed floats. They are taken from
 * the file whenever they are asked for.
 */
function cornersInFile(source: ByteSource, size: number, palette: Float32Array | undefined): ByteSource {
  return sizedSource(source.file, size, async (offset, length, signal) => {
    const first = Math.floor(offset / CORNERS_BYTES);
    const count = Math.ceil((offset + length) / CORNERS_BYTES) - first;
    const corners = bytesOf(
      await withInput(source, HEADER_BYTES + first * FACET_BYTES, count * FACET_BYTES, signal, (records) =>
        readStlFacets(records, palette, signal),
      ),
    );
    if (corners.length === length) return exclusiveLease(corners);
    const start = offset - first * CORNERS_BYTES;
    return {
      input: corners.subarray(start, start + length),
      exclusive: false,
      end: () => release(corners),
    };
  });
}
