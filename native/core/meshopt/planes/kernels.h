// The kernels that decode the attribute mode.
#pragma once

#include "core/meshopt/bitstream.h"
#include "core/runtime/bytes.h"

namespace meshlode::meshopt {

struct PlaneKernels {
  // Reads the headers and groups of a plane, and returns where they end. May look 48 bytes further.
  const uint8_t* (*unpack)(const uint8_t* data, size_t groups, const Packings& packings, Plane& plane);
  // Sums the deltas of four planes into a column of groups * 16 words. May read and write one group more, if
  // their number is odd.
  void (*accumulate)(const std::array<const uint8_t*, 4>& planes, size_t groups, const Channel& channel,
                     uint8_t* column);
  // Makes `count` elements of columns that lie one after another.
  void (*interleave)(const uint8_t* columns, size_t channels, size_t count, uint8_t* elements);
};

extern const PlaneKernels kScalarPlaneKernels;
// Defined where there is SSE4.1 or NEON.
extern const PlaneKernels kVector128PlaneKernels;
// Defined on x86, for AVX2.
extern const PlaneKernels kVector256PlaneKernels;

// With a constant number of channels, the compiler makes vector code of this.
template <typename Channels>
void interleaveWith(const uint8_t* __restrict columns, Channels channels, size_t count,
                    uint8_t* __restrict elements) {
  for (size_t i = 0; i < count; ++i) {
    for (size_t channel = 0; channel < channels; ++channel)
      store(elements + 4 * (i * channels + channel), load<uint32_t>(columns + 4 * (channel * count + i)));
  }
}

inline void interleaveColumns(const uint8_t* columns, size_t channels, size_t count, uint8_t* elements) {
  if (channels == 2) return interleaveWith(columns, std::integral_constant<size_t, 2>(), count, elements);
  if (channels == 3) return interleaveWith(columns, std::integral_constant<size_t, 3>(), count, elements);
  if (channels == 4) return interleaveWith(columns, std::integral_constant<size_t, 4>(), count, elements);
  interleaveWith(columns, channels, count, elements);
}

}  // namespace meshlode::meshopt
