// The caller's limits, as they apply to one stream.
#pragma once

#include <cstdint>

#include "core/runtime/limits.h"

namespace meshlode::draco {

class Quota {
 public:
  static constexpr uint64_t kBytesPerFace = 3 * sizeof(uint32_t);

  Quota(const Limits& limits, uint64_t streamBytes) : limits_(limits), streamBytes_(streamBytes) {}

  void checkBytes(uint64_t decodedBytes) const { limits_.checkDecodedBytes(decodedBytes, streamBytes_); }

  // Counts each vertex as one position, the least that a stream of any use holds.
  void checkGeometry(uint64_t faceCount, uint64_t vertexCount) const {
    limits_.checkElements(faceCount, "Draco faces");
    limits_.checkElements(vertexCount, "Draco vertices");
    checkBytes(faceCount * kBytesPerFace + vertexCount * 3 * sizeof(float));
  }

 private:
  Limits limits_;
  uint64_t streamBytes_;
};

}  // namespace meshlode::draco
