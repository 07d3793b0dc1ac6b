// Makes normals and skinning weights what glTF demands.
#pragma once

#include <span>
#include <vector>

#include "core/mesh/attribute.h"

namespace meshlode::mesh {

// Scales each vector to unit length; +Z stands in for one that has no direction.
Array<float> normalizeVectors(const Attribute& vectors);

// Scales each vertex's weights, over all sets, to a sum of one. Those without a positive sum stay as they
// are.
std::vector<Array<float>> normalizeWeights(std::span<const Attribute> sets);

}  // namespace meshlode::mesh
