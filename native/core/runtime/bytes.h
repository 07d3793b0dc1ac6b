// Byte spans, and loads and stores that need no alignment.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>

namespace meshlode {

static_assert(std::endian::native == std::endian::little, "the formats are read as little-endian memory");

using Bytes = std::span<const uint8_t>;
using MutableBytes = std::span<uint8_t>;

template <typename T>
T load(const void* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <typename T>
void store(void* to, T value) {
  std::memcpy(to, &value, sizeof value);
}

}  // namespace meshlode
