// What the fuzz targets share. Each parses its input, and may fail only with a coded error.
#pragma once

#include <cstdlib>

#include "core/runtime/error.h"
#include "core/runtime/limits.h"

namespace meshlode::fuzz {

// Tight, so that a finding about time or memory means that a limit was not applied.
inline constexpr Limits kLimits{
    .maxDecodedBytes = uint64_t{16} << 20,
    .maxExpansion = 1000,
    .maxElements = uint64_t{1} << 17,
    .maxPolygonVertices = 1000,
    .maxJsonBytes = uint64_t{1} << 20,
    .maxJsonDepth = 64,
};

template <typename Parse>
int run(const Parse& parse) {
  try {
    parse();
  } catch (const Error& error) {
    if (error.code == ErrorCode::Internal) std::abort();
  }
  return 0;
}

}  // namespace meshlode::fuzz
