// The kernels of the attribute mode. A block stores each byte of its elements as a plane of deltas, in groups
// of 16; four planes make a channel.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace meshlode::meshopt {

inline constexpr size_t kGroupSize = 16;
inline constexpr size_t kLongestBlock = 256;

// How a group stores its deltas. A packed one of all ones stands for a whole byte that follows the group.
enum class Packing : uint8_t { Zeros, Bits1, Bits2, Bits4, Whole };

// What the four values of a group's two header bits mean.
using Packings = std::array<Packing, 4>;

using Plane = std::array<uint8_t, kLongestBlock>;

enum class Delta : uint8_t { Bytes, Shorts, Xor };

struct Channel {
  Delta delta = Delta::Bytes;
  unsigned rotation = 0;
  // The channel's bytes in the element before.
  uint32_t previous = 0;
};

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

constexpr size_t headerBytes(size_t groups) { return (groups + 3) / 4; }

constexpr unsigned bitsOf(Packing packing) { return (1U << static_cast<unsigned>(packing)) >> 1; }

// Where a delta starts in its byte: single bits count from the low end, wider ones from the high end.
constexpr unsigned shiftOf(unsigned bits, size_t index) {
  const auto start = static_cast<unsigned>(index * bits % 8);
  return bits == 1 ? start : 8 - bits - start;
}

}  // namespace meshlode::meshopt
