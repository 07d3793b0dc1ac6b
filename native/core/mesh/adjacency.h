// Which triangles meet where. Vertices at one position count as one, so seams of UVs or normals are no gaps.
#pragma once

#include <cstdint>
#include <span>

#include "core/mesh/groups.h"

namespace meshlode::mesh {

inline size_t nextCorner(size_t corner) { return corner % 3 == 2 ? corner - 2 : corner + 1; }
inline size_t previousCorner(size_t corner) { return corner % 3 == 0 ? corner + 2 : corner - 1; }

struct Adjacency {
  // For each corner, a number for its position.
  Array<uint32_t> placeOf;
  // The corners at each place.
  Buckets cornersAt;
};

// `corners` holds three checked vertex numbers for each triangle.
Adjacency findAdjacency(std::span<const uint32_t> corners, const Attribute& positions);

// Whether there are triangles, and every edge joins exactly two, which run along it in opposite directions.
// Triangles with two corners at one position are ignored.
bool isWatertight(std::span<const uint32_t> corners, const Attribute& positions);

}  // namespace meshlode::mesh
