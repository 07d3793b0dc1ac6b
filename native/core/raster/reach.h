// How far geometry reaches in given directions: all that a camera needs to know to frame it tightly.
#pragma once

#include <array>
#include <span>

#include "core/mesh/topology.h"

namespace meshlode::raster {

inline constexpr size_t kDirections = 10;

using Directions = std::array<mesh::Vec3, kDirections>;

// For each direction, the greatest dot product with a point; minus infinity without points.
struct Reach {
  Reach() { along.fill(-mesh::Box::kInfinity); }

  void add(const Reach& other) {
    for (size_t i = 0; i < kDirections; ++i) along[i] = std::max(along[i], other.along[i]);
  }

  std::array<double, kDirections> along{};
};

// Of the finite vertices in use, other than by triangles that have collapsed, over all instances. `matrices`
// has 16 column-major numbers for each.
Reach reachOf(const mesh::Topology& topology, const mesh::Attribute& positions,
              std::span<const double> matrices, const Directions& directions);

// The same for Gaussian splats of these sizes, without the few that float far from the rest, as some do in
// every capture. The directions must come in pairs that are about opposite.
Reach reachOfSplats(const mesh::Attribute& positions, const mesh::FloatAttribute& scales,
                    std::span<const double> matrices, const Directions& directions);

}  // namespace meshlode::raster
