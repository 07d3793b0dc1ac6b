// An order for point clouds in which each point is near the one before, and so is well predicted by it.
// Unlike Morton's, the curve never jumps. Hamilton, "Compact Hilbert indices", 2006.
#pragma once

#include <cstdint>
#include <span>

#include "core/runtime/buffer.h"

namespace meshlode::order {

// The numbers of the points along a Hilbert curve. `positions` has three signed words for each.
Array<uint32_t> hilbertOrder(std::span<const uint32_t> positions);

}  // namespace meshlode::order
