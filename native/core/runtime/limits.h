// The caps that decoders apply before they allocate. lib/limits.ts holds the documented defaults.
#pragma once

#include <cstdint>
#include <limits>
#include <string_view>

#include "core/runtime/error.h"

namespace meshlode {

struct Limits {
  static constexpr uint64_t kNone = std::numeric_limits<uint64_t>::max();
  // Any input may decode to this much, however small it is.
  static constexpr uint64_t kExpansionAllowance = uint64_t{64} << 20;

  uint64_t maxDecodedBytes = kNone;
  uint64_t maxExpansion = kNone;
  uint64_t maxElements = kNone;
  uint64_t maxPolygonVertices = kNone;
  uint64_t maxJsonBytes = kNone;
  uint64_t maxJsonDepth = kNone;

  void checkElements(uint64_t count, std::string_view what) const {
    if (count > maxElements) {
      fail(ErrorCode::LimitExceeded, count, " ", what, " exceed limits.maxElements (", maxElements, ")");
    }
  }

  void checkDecodedBytes(uint64_t decodedBytes, uint64_t inputBytes) const {
    if (decodedBytes > maxDecodedBytes) {
      fail(ErrorCode::LimitExceeded, decodedBytes, " decoded bytes exceed limits.maxDecodedBytes (",
           maxDecodedBytes, ")");
    }
    if (decodedBytes > kExpansionAllowance &&
        (decodedBytes - kExpansionAllowance) / (inputBytes + 1) > maxExpansion) {
      fail(ErrorCode::LimitExceeded, inputBytes, " bytes claim to decode to ", decodedBytes,
           ", which exceeds limits.maxExpansion (", maxExpansion, ")");
    }
  }
};

}  // namespace meshlode
