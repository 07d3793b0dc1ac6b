// Sorting one list of triangles into a primitive for each material.
#pragma once

#include <cstdint>
#include <span>

#include "core/mesh/attribute.h"

namespace meshlode::mesh {

// The primitives lie one after another, each with vertices of its own.
struct Split {
  // Counted from the first vertex of their primitive.
  Array<uint32_t> corners;
  // The old vertices, in their new order (see gather).
  Array<uint32_t> sources;
  // The numbers of faces and vertices for no material, and then for each. Some may be zero.
  Array<uint32_t> faceCounts;
  Array<uint32_t> vertexCounts;
};

// `corners` holds three checked vertex numbers for each face, and `materials` a number from -1, for none.
Split splitByMaterial(std::span<const uint32_t> corners, size_t vertexCount,
                      std::span<const int32_t> materials, size_t materialCount);

}  // namespace meshlode::mesh
