// Sequential connectivity: the indices as they were given, plain or as entropy-coded differences.
#pragma once

#include <cstdint>

#include "core/draco/quota.h"
#include "core/draco/reader.h"
#include "core/runtime/buffer.h"

namespace meshlode::draco {

struct IndexedFaces {
  uint32_t pointCount = 0;
  // Three a face, each below `pointCount`.
  Array<uint32_t> indices;
};

IndexedFaces decodeSequential(Reader& reader, const Quota& quota);

}  // namespace meshlode::draco
