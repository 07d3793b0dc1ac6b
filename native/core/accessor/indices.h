// Scans of index arrays.
#pragma once

#include <cstdint>
#include <span>
#include <type_traits>

#include "core/accessor/component.h"
#include "core/runtime/bytes.h"

namespace meshlode {

template <typename Visit>
void withIndexType(ComponentType type, const Visit& visit) {
  withComponent(type, [&]<typename Index>(Index) {
    if constexpr (std::is_unsigned_v<Index>) {
      visit(Index{});
    } else {
      fail(ErrorCode::InvalidGltf, "indices must be unsigned integers");
    }
  });
}

struct IndexRange {
  uint32_t smallest;
  uint32_t largest;
};

// There must be at least one index.
IndexRange rangeOfIndices(Bytes indices, ComponentType type);

// Throws IndexOutOfRange unless every index is below `vertexCount`.
void checkIndices(Bytes indices, ComponentType type, uint64_t vertexCount);

// Fills `output` with the indices less `base`.
void subtractFromIndices(Bytes indices, ComponentType type, uint32_t base, std::span<uint32_t> output);

}  // namespace meshlode
