// Dealing elements out to cells, each to the one that holds its centre. Nothing is clipped, so nothing is
// added.
#pragma once

#include <vector>

#include "core/mesh/partition.h"
#include "core/tiles/kinds.h"
#include "core/tiles/scene.h"

namespace meshlode::tiles {

// How much one cell should hold.
struct Capacity {
  double elements = 1;
  double texels = 1;

  // The share of it that one element takes.
  [[nodiscard]] double loadOf(double elementTexels) const {
    return std::max(1 / elements, elementTexels / texels);
  }
};

// Cells of about that capacity for a whole scene, of which each sample stands for `stride` elements.
mesh::Partition planCells(std::span<const Sample> samples, double stride, const Grid& grid,
                          const Kinds& kinds, const Capacity& capacity);

// The serialised content of each cell; empty if it has none. `depth` counts the divisions before this one.
std::vector<Buffer> scatter(const Content& content, const mesh::Partition& partition, size_t depth);

// From 2 to `mostParts` serialised parts, or none if the content fits the capacity or is one element.
std::vector<Buffer> divide(const Content& content, const Kinds& kinds, const Capacity& capacity,
                           size_t mostParts, size_t depth);

}  // namespace meshlode::tiles
