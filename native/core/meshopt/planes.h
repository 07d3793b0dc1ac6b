// The kernels that decode the attribute mode.
#pragma once

#include "core/meshopt/bitstream.h"

namespace meshlode::meshopt {

struct PlaneKernels {
  // Reads the headers and groups of a plane, and returns where they end. May look 16 bytes further.
  const uint8_t* (*unpack)(const uint8_t* data, size_t groups, const Packings& packings, Plane& plane);
  // Sums the deltas of four planes into four bytes of each of groups * 16 elements.
  void (*accumulate)(const std::array<const uint8_t*, 4>& planes, size_t groups, Channel& channel,
                     uint8_t* elements, size_t stride);
};

extern const PlaneKernels kScalarPlaneKernels;
// Defined where there is SSE4.1 or NEON.
extern const PlaneKernels kVectorPlaneKernels;

}  // namespace meshlode::meshopt
