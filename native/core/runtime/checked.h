// Arithmetic on counts and offsets that came from a file.
#pragma once

#include <cstdint>
#include <limits>

#include "core/runtime/error.h"

namespace meshlode {

inline uint64_t checkedAdd(uint64_t a, uint64_t b) {
  if (b > std::numeric_limits<uint64_t>::max() - a)
    fail(ErrorCode::LimitExceeded, "a size overflows 64 bits");
  return a + b;
}

inline uint64_t checkedMultiply(uint64_t a, uint64_t b) {
  if (((a | b) >> 32) != 0 && a != 0 && b > std::numeric_limits<uint64_t>::max() / a) {
    fail(ErrorCode::LimitExceeded, "a size overflows 64 bits");
  }
  return a * b;
}

// Whether [offset, offset + length) lies within [0, size).
constexpr bool fitsWithin(uint64_t offset, uint64_t length, uint64_t size) {
  return offset <= size && length <= size - offset;
}

constexpr uint64_t divideRoundingUp(uint64_t value, uint64_t divisor) {
  return value / divisor + (value % divisor != 0 ? 1 : 0);
}

constexpr uint64_t roundUp(uint64_t value, uint64_t multiple) {
  return divideRoundingUp(value, multiple) * multiple;
}

}  // namespace meshlode
