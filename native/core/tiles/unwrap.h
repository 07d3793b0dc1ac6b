// New charts for a coarse mesh: regions that face about one way, each projected onto a plane.
#pragma once

#include <vector>

#include "core/tiles/patch.h"

namespace meshlode::tiles {

struct Unwrapped {
  // For each triangle.
  Array<uint32_t> chartOf;
  // For each corner, its place in the plane of its chart, in steps of the grid.
  std::vector<Vec3> points;
};

double areaOf(const Patch& patch);

// Each corner of `loose` has a vertex of its own. Folds narrower than `texelSize` do not end a chart.
Unwrapped unwrap(const Patch& loose, double texelSize);

}  // namespace meshlode::tiles
