// The attribute section: attributes in groups, each of which is stored in one order.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/draco/encode/connectivity.h"
#include "core/draco/encode/values.h"
#include "core/mesh/groups.h"

namespace meshlode::draco {

struct Group {
  // Positions come before all that they predict.
  std::vector<const QuantizedAttribute*> attributes;
  // The coded flags of the seams that they share, and the surface cut along those; nothing without seams.
  Writer seams{};
  std::optional<CornerTable> cut{};

  TraversalMethod traversal = TraversalMethod::DepthFirst;
  // Of each attribute.
  std::vector<Writer> values{};
  // If it holds the positions.
  std::array<double, 6> bounds{};
};

// The first group has no seams, and starts with the first attribute, which is the positions. Each other group
// has its own. `places` groups the points that are one vertex to the connectivity.
std::vector<Group> groupBySeams(std::span<const QuantizedAttribute* const> attributes,
                                const Connectivity& connectivity, const mesh::Groups& places);

// Fills `traversal`, `values` and `bounds`.
void encodeOnSurface(Group& group, const QuantizedAttribute& positions, const Connectivity& connectivity,
                     Effort effort);

// As readAttributeGroups and locateValues read them.
void writeGroups(Writer& writer, std::span<const Group> groups, bool onSurface);

}  // namespace meshlode::draco
