#include "core/accessor/indices.h"

#include <algorithm>
#include <limits>

#include "core/runtime/simd.h"

namespace meshlode {
namespace {

// Compilers vectorise this; x86 has an unsigned 32-bit minimum only from SSE4.1 on.
template <typename Index>
[[gnu::always_inline]] inline IndexRange scan(Bytes indices) {
  Index smallest = std::numeric_limits<Index>::max();
  Index largest = 0;
  for (size_t i = 0; i < indices.size() / sizeof(Index); ++i) {
    const auto index = load<Index>(indices.data() + i * sizeof(Index));
    smallest = index < smallest ? index : smallest;
    largest = index > largest ? index : largest;
  }
  return {smallest, largest};
}

template <typename Index>
MESHLODE_TARGET_AVX2 IndexRange scanWide(Bytes indices) {
  return scan<Index>(indices);
}

}  // namespace

IndexRange rangeOfIndices(Bytes indices, ComponentType type) {
  IndexRange range{};
  withIndexType(type, [&]<typename Index>(Index) {
    range = simdLevel() == SimdLevel::Vector256 ? scanWide<Index>(indices) : scan<Index>(indices);
  });
  return range;
}

void checkIndices(Bytes indices, ComponentType type, uint64_t vertexCount) {
  if (indices.empty()) return;
  const uint32_t largest = rangeOfIndices(indices, type).largest;
  if (largest >= vertexCount) {
    fail(ErrorCode::IndexOutOfRange, "index ", largest, " is out of range for ", vertexCount, " vertices");
  }
}

void subtractFromIndices(Bytes indices, ComponentType type, uint32_t base, std::span<uint32_t> output) {
  withIndexType(type, [&]<typename Index>(Index) {
    const size_t count = std::min(output.size(), indices.size() / sizeof(Index));
    for (size_t i = 0; i < count; ++i) output[i] = load<Index>(indices.data() + i * sizeof(Index)) - base;
  });
}

}  // namespace meshlode
