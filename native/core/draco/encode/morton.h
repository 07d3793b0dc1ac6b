// An order for point clouds in which each point is near the one before, and so is well predicted by it.
// Morton, "A computer oriented geodetic data base and a new technique in file sequencing", 1966.
#pragma once

#include <cstdint>
#include <span>

#include "core/runtime/buffer.h"

namespace meshlode::draco {

// The numbers of the points along a Z-order curve. `positions` has three signed words for each.
Array<uint32_t> mortonOrder(std::span<const uint32_t> positions);

}  // namespace meshlode::draco
