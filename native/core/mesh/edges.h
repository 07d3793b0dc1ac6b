// Lists of edges, such as outlines, which name vertices by their numbers.
#pragma once

#include <cstdint>
#include <span>

#include "core/mesh/topology.h"

namespace meshlode::mesh {

struct PlacedTriangles {
  Topology topology;
  FloatAttribute positions;
};

// Finds `edges`, pairs of vertices of `before`, in triangles that have been renumbered. A triangle is known
// by the positions of its corners, so vertices may have been merged, split or reordered, but not moved. The
// edges keep their order and direction. One that is no side of a remaining triangle is left out.
Array<uint32_t> traceEdges(std::span<const uint32_t> edges, const PlacedTriangles& before,
                           const PlacedTriangles& after);

}  // namespace meshlode::mesh
