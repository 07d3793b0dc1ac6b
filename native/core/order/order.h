// Puts triangles and vertices in an order that draws quickly and compresses well. What is drawn stays the
// same.
#pragma once

#include <cstdint>

#include "core/mesh/topology.h"

namespace meshlode::order {

enum class Goal : uint8_t {
  // The fewest runs of the vertex shader.
  Cache,
  // The fewest bytes under meshopt compression. Each vertex is shaded about twice.
  Size,
};

// There are so many orders for Goal::Size. The first is the best on average, and turns to the others by
// itself where they suit a large grid better. For a small mesh, only compressing each can tell.
inline constexpr size_t kVariantCount = 6;

struct Order {
  // Empty if there were none.
  Array<uint32_t> indices;
  // The old number of each vertex (see mesh::gather). Empty if the vertices stay as they are.
  Array<uint32_t> vertices;
};

// Indexed vertices come in the order of their first use, and unused ones go. Lists of indexed triangles are
// reordered, and points without indices follow a space-filling curve. `positions` may be null. A large
// primitive is cut into cells, which all threads work on; the result does not depend on how many there are.
Order orderPrimitive(const mesh::Topology& topology, const mesh::Attribute* positions, Goal goal,
                     size_t variant = 0);

}  // namespace meshlode::order
