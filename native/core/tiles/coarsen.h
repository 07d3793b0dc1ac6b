// From the content of some tiles to that of their parent, around the simplifier.
#pragma once

#include <span>

#include "core/simplify/pieces.h"
#include "core/tiles/kinds.h"

namespace meshlode::tiles {

// The children as one, without the pins that cancel, and without the UVs of atlases: their charts end here.
// The pins are in the order of their positions.
Content merge(Content children, const Kinds& kinds);

struct Coarsening {
  // All triangles in one mesh, so that materials still meet. Its sources count the vertices of the triangle
  // patches.
  simplify::Piece triangles;
  // The centres of points and lines, with no corners. Its sources count those elements.
  simplify::Piece others;
  bool flat = false;
  // The square root of the triangles' area, or without any, the extent of the content.
  double side = 0;
  // Only for an even mesh with few seams, such as a scan: for each vertex of `triangles`, 1 if it is locked,
  // on a seam or on an open edge. The others may be clustered on a grid.
  Array<uint8_t> edges;
};

// `share` of the elements are to stay.
Coarsening prepareCoarsening(const Content& merged, const Kinds& kinds, double share);

// What the simplifier kept of the two pieces, by their sources. Each corner has a vertex of its own.
std::vector<Patch> keepElements(const Content& merged, std::span<const uint32_t> corners,
                                std::span<const uint32_t> others, bool flat);

}  // namespace meshlode::tiles
