// Skinning weights as whole shares of a total, so that their sum is exactly one.
#pragma once

#include <span>
#include <vector>

#include "core/deform/skin.h"

namespace meshlode::precision {

struct RoundedSet {
  Array<uint16_t> joints;
  Buffer weights;
};

// Rounds each vertex's weights, over all sets, by the largest remainders (Hamilton's method of
// apportionment). Integers hold the shares, and floats the shares divided by the total. A vertex without
// weight keeps none. The heaviest come first, which compresses best, and joints that are left without weight
// become zero.
std::vector<RoundedSet> roundWeights(std::span<const deform::JointSet> sets, uint32_t total,
                                     ComponentType type);

// What rounding to shares of one total would do.
struct WeightError {
  // The greatest change of a weight.
  double weight = 0;
  // How far a vertex moves at most: in the first pose, and in any other.
  double atRest = 0;
  double inMotion = 0;
};

// One for each total. `poses` holds pose after pose, with 16 column-major numbers for each of `jointCount`
// joints.
std::vector<WeightError> weightErrors(const mesh::FloatAttribute& positions,
                                      std::span<const deform::JointSet> sets, std::span<const float> poses,
                                      size_t jointCount, std::span<const uint32_t> totals);

}  // namespace meshlode::precision
