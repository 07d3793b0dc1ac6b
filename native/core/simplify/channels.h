// Attributes as the numbers that the simplifier's quadrics weigh beside positions (Hoppe, 1999).
//
// meshoptimizer counts a channel that is off by 1, over a patch of side d, like a surface that is off by d.
// So normals and colours have fixed weights, and whatever moves a point is divided by the side of a typical
// patch.
#pragma once

#include <span>

#include "core/simplify/surface.h"

namespace meshlode::simplify {

struct Weighing {
  // For each stream.
  Array<float> weights;
  // For each joint, the centre of the vertices that it moves.
  Array<float> pivots;
};

// `target` is the number of triangles to aim for.
Weighing weigh(const Surface& surface, Streams streams, size_t target);

// Gives a piece of a large mesh the weights of a sample of all of it, so that their errors compare.
void adoptWeights(Weighing& weighing, Streams streams, std::span<const float> ofSample);

// For each of the picked vertices, the same number of channels, at most 32. `positions` are theirs.
Array<float> channelsOf(Streams streams, const Weighing& weighing, std::span<const uint32_t> picks,
                        std::span<const float> positions);

// The picked elements as finite floats.
Array<float> gatherFloats(const mesh::Attribute& attribute, std::span<const uint32_t> picks);

}  // namespace meshlode::simplify
