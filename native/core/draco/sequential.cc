#include "core/draco/sequential.h"

#include <algorithm>
#include <array>

#include "core/draco/predictors/wrap.h"
#include "core/draco/symbols.h"

namespace meshlode::draco {
namespace {

Array<uint32_t> readDifferences(Reader& reader, size_t count) {
  Symbols run = Symbols::compressed(reader, count, 1);
  Symbols::decode(std::array{&run});
  uint32_t index = 0;
  for (uint32_t& value : run.values) {
    // Sign and magnitude, unlike the zigzag code of attributes.
    index += unzigzag(value) + (value & 1U);
    value = index;
  }
  return std::move(run.values);
}

template <typename Stored>
Array<uint32_t> readFixed(Reader& reader, size_t count) {
  const uint8_t* const stored = reader.bytes(uint64_t{count} * sizeof(Stored)).data();
  Array<uint32_t> indices(count);
  uint32_t* const output = indices.data();
  for (size_t at = 0; at < count; ++at) output[at] = load<Stored>(stored + at * sizeof(Stored));
  return indices;
}

Array<uint32_t> readPlain(Reader& reader, size_t count, uint32_t pointCount) {
  const unsigned width = code::plainIndexBytes(pointCount);
  if (width == 1) return readFixed<uint8_t>(reader, count);
  if (width == 2) return readFixed<uint16_t>(reader, count);
  if (width == 4) return readFixed<uint32_t>(reader, count);
  reader.require(count);
  Array<uint32_t> indices(count);
  for (uint32_t& index : indices) index = reader.varint();
  return indices;
}

}  // namespace

IndexedFaces decodeSequential(Reader& reader, const Quota& quota) {
  const uint32_t faceCount = reader.varint();
  IndexedFaces faces;
  faces.pointCount = reader.varint();
  quota.checkGeometry(faceCount, faces.pointCount);
  const size_t count = size_t{faceCount} * 3;
  faces.indices = reader.byte() == code::kIndexDifferences ? readDifferences(reader, count)
                                                           : readPlain(reader, count, faces.pointCount);

  uint32_t highest = 0;
  for (const uint32_t index : faces.indices) highest = std::max(highest, index);
  if (count != 0 && highest >= faces.pointCount) {
    invalid("a face uses vertex ", highest, ", but there are only ", faces.pointCount);
  }
  return faces;
}

}  // namespace meshlode::draco
