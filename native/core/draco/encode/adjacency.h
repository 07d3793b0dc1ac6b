// Turns any triangles into a surface that Edgebreaker can walk. Vertices are not numbered: a vertex is a fan
// of corners, so where more than two faces share an edge, or fans touch, the surface simply comes apart.
#pragma once

#include <cstdint>
#include <span>

#include "core/draco/corner_table.h"

namespace meshlode::draco {

// In the corners of this table, `vertex` gives the input's point.
struct JoinedFaces {
  [[nodiscard]] uint32_t faceCount() const { return static_cast<uint32_t>(points.size() / 3); }
  [[nodiscard]] Corners corners() const { return {points.data(), opposites.data()}; }

  Array<uint32_t> points;
  Array<Corner> opposites;
};

// Joins faces along the edges whose ends are in the same places, in linear time. Drops the faces that have
// two corners in one place. Places are numbered below the number of points.
JoinedFaces joinFaces(Array<uint32_t> triangles, std::span<const uint32_t> placeOfPoint);

}  // namespace meshlode::draco
