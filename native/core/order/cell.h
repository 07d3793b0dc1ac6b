// The ways to order the triangles in one cell of a primitive. Each takes linear time, on one thread.
#pragma once

#include <cstdint>
#include <span>

#include "core/mesh/attribute.h"

namespace meshlode::order {

// Places below `count`. Multiples of the golden ratio spread evenly, and fall in with no rows of a mesh.
inline size_t spreadEvenly(uint64_t sample, size_t count) {
  return ((sample * 0x9e3779b9 & UINT32_MAX) * count) >> 32;
}

// Both return the same triangles with the same winding. The corners are below `vertexCount`.

Array<uint32_t> inFans(std::span<const uint32_t> corners, size_t vertexCount);

// The first triangle has three different vertices, if any has. `positions` may be null.
Array<uint32_t> inSpirals(std::span<const uint32_t> corners, size_t vertexCount,
                          const mesh::Attribute* positions, size_t variant);

}  // namespace meshlode::order
