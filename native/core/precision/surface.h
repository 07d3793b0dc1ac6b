// The connected parts of a surface and its open borders, which decide how coarse a grid it can bear.
#pragma once

#include <span>
#include <vector>

#include "core/mesh/topology.h"

namespace meshlode::precision {

struct Surface {
  // The longest side of the smallest part of four triangles or more. Infinity if there is none.
  double smallestPart = mesh::Box::kInfinity;
  // One vertex for each position on an open border.
  std::vector<uint32_t> border;
};

// Triangles are connected where they have equal positions, welded or not. `corners` are checked.
Surface surfaceOf(std::span<uint32_t> corners, const mesh::Attribute& positions);

// The point with 16 bits of its greatest coordinate, so that what differs by rounding errors alone is mostly
// equal.
mesh::Vec3 withoutNoise(mesh::Vec3 point);

// The pairs of different owners that have a point in common, each pair once. Owners have runs of `points`, of
// the lengths in `counts`. A point's later owners are paired with its first.
std::vector<std::pair<uint32_t, uint32_t>> findMeetings(const mesh::Attribute& points,
                                                        std::span<const uint32_t> counts);

inline double longestSide(const mesh::Box& box) {
  const mesh::Vec3 sides = box.max - box.min;
  return std::max({sides.x, sides.y, sides.z, 0.0});
}

}  // namespace meshlode::precision
