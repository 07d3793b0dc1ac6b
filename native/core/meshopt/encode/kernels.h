// The kernels that encode the attribute mode.
#pragma once

#include <span>

#include "core/meshopt/bitstream.h"

namespace meshlode::meshopt {

// The bytes that a group takes with each packing.
using GroupSizes = std::array<uint8_t, 5>;

// The size of a packing that cannot hold the group.
inline constexpr uint8_t kDoesNotFit = UINT8_MAX;

struct PackingKernels {
  // Takes the deltas of four bytes of each of groups * 16 elements.
  void (*split)(const uint8_t* elements, size_t stride, size_t groups, Channel& channel,
                std::array<Plane, 4>& planes);
  void (*measure)(const Plane& plane, std::span<GroupSizes> groups);
  // Writes the groups, and returns where they end. May write 16 bytes further.
  uint8_t* (*pack)(const Plane& plane, std::span<const Packing> groups, uint8_t* data);
};

extern const PackingKernels kScalarPackingKernels;
// Defined where there is SSE4.1 or NEON.
extern const PackingKernels kVectorPackingKernels;

// From the number of deltas that are too large for 1, 2 and 4 bits.
constexpr GroupSizes sizesWithEscapes(int of1, int of2, int of4) {
  return {of1 == 0 ? uint8_t{0} : kDoesNotFit, static_cast<uint8_t>(2 + of1), static_cast<uint8_t>(4 + of2),
          static_cast<uint8_t>(8 + of4), kGroupSize};
}

}  // namespace meshlode::meshopt
