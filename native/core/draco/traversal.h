// The order in which a mesh's attribute values are stored. A value's place in that order is its entry.
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/draco/corner_table.h"

namespace meshlode::draco {

enum class TraversalMethod : uint8_t { DepthFirst, PredictionDegree };

// The entries around a corner, which predict its own as next + previous - opposite if all are earlier.
struct Parallelogram {
  [[nodiscard]] bool isBefore(size_t entry) const { return std::max({next, previous, opposite}) < entry; }

  uint32_t next;
  uint32_t previous;
  uint32_t opposite;
};

// What to note on the way, while the faces are in the cache.
struct TraversalNeeds {
  bool corners = false;
  bool parallelograms = false;
};

struct Traversal {
  Array<uint32_t> entryOfVertex;
  // By entry: the corner at which its vertex was reached.
  Array<Corner> corners;
  // By entry, around that corner. A vertex that is missing, or was not yet reached, is above all entries.
  Array<Parallelogram> parallelograms;
};

Traversal traverse(const CornerTable& table, TraversalMethod method, TraversalNeeds needs);

// What the predictors that use the mesh need of it.
struct MeshContext {
  const CornerTable* table = nullptr;
  const Traversal* traversal = nullptr;
  // Three coordinates an entry.
  const uint32_t* positions = nullptr;
};

}  // namespace meshlode::draco
