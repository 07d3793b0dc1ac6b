#pragma once

#include <cstdint>

namespace meshlode {

// Mixes all bits into the high ones. It has no secret, so it gives the same on every run.
constexpr uint64_t scramble(uint64_t value) {
  value = (value ^ (value >> 32)) * 0x9e3779b97f4a7c15;
  return (value ^ (value >> 29)) * 0xd6e8feb86659fd93;
}

}  // namespace meshlode
