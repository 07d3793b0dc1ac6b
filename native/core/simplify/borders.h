// Where the open edges of primitives meet in a scene.
#pragma once

#include <span>
#include <vector>

#include "core/mesh/topology.h"

namespace meshlode::simplify {

// One vertex for each position that ends an open edge.
Array<uint32_t> findBorder(const mesh::Topology& topology, const mesh::Attribute& positions);

struct Border {
  mesh::Attribute positions;
  // 16 column-major numbers for each instance.
  std::span<const double> matrices;
};

// For each border, those of its points that, in some instance, lie on a point of another border or instance.
// Where instances multiply a border beyond what can be searched, all of its points count as met.
std::vector<std::vector<uint32_t>> findMeetings(std::span<const Border> borders);

}  // namespace meshlode::simplify
