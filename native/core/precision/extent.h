// How far geometry reaches: in the scene, from each joint, and through its morph targets.
#pragma once

#include <map>
#include <span>

#include "core/deform/skin.h"
#include "core/mesh/topology.h"

namespace meshlode::precision {

// A box within that of the used vertices of all instances, so that a share of its size is never too much. It
// is exact for the first instance, and for others that are not turned. `matrices` has 16 numbers for each.
mesh::Box innerBounds(const mesh::Topology& topology, const mesh::FloatAttribute& positions,
                      std::span<const double> matrices);

// The box of the skinned vertices. Blocks of them that name a joint which the skin lacks are left out.
mesh::Box skinnedBounds(const mesh::Attribute& positions, const deform::Skin& skin);

// For each joint that has weight on some vertex, the box of those vertices.
std::map<uint32_t, mesh::Box> jointBounds(const mesh::FloatAttribute& positions,
                                          std::span<const deform::JointSet> sets);

// Of the longest finite vector.
double greatestLength(const mesh::FloatAttribute& vectors);

}  // namespace meshlode::precision
