#include "core/draco/encode/indices.h"

#include "core/draco/codes.h"
#include "core/draco/encode/run.h"

namespace meshlode::draco {
namespace {

Writer codeDifferences(std::span<const uint32_t> indices) {
  const Array<uint32_t> symbols(indices.size());
  uint32_t* symbol = symbols.data();
  uint32_t before = 0;
  for (const uint32_t index : indices) {
    // Sign and magnitude, unlike the zigzag code of attributes.
    *symbol++ = index < before ? (before - index) << 1 | 1U : (index - before) << 1;
    before = index;
  }
  Writer writer;
  writer.byte(code::kIndexDifferences);
  Run(symbols.span(), 1).writeCompressed(writer);
  return writer;
}

Writer codePlain(std::span<const uint32_t> indices, uint32_t pointCount) {
  Writer writer;
  writer.byte(code::kPlainIndices);
  const size_t width = code::plainIndexBytes(pointCount);
  for (const uint32_t index : indices) {
    if (width == 0) writer.varint(index);
    for (size_t at = 0; at < width; ++at) writer.byte(index >> 8 * at);
  }
  return writer;
}

}  // namespace

void writeIndexedFaces(Writer& writer, std::span<const uint32_t> indices, uint32_t pointCount) {
  writer.varint(indices.size() / 3);
  writer.varint(pointCount);
  const Writer differences = codeDifferences(indices);
  // No plain index takes less than a byte.
  if (differences.size() <= indices.size()) return writer.bytes(differences.written());
  const Writer plain = codePlain(indices, pointCount);
  writer.bytes((differences.size() < plain.size() ? differences : plain).written());
}

}  // namespace meshlode::draco
