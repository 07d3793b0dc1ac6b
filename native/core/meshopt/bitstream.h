// What the encoder and the decoder both know of the bitstream (KHR_meshopt_compression, appendix A).
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

namespace meshlode::meshopt {

enum class Mode : uint8_t { Attributes, Triangles, Indices };

enum class Filter : uint8_t { None, Octahedral, Quaternion, Exponential, Color };

// The high half of a stream's first byte tells the mode, and the low half the version.
constexpr uint8_t headerOf(Mode mode, unsigned version) {
  return static_cast<uint8_t>((mode == Mode::Attributes  ? 0xa0
                               : mode == Mode::Triangles ? 0xe0
                                                         : 0xd0) |
                              version);
}

// The attribute mode. A block stores each byte of its elements as a plane of deltas, in groups of 16; four
// planes make a channel.

inline constexpr size_t kLongestElement = 256;
inline constexpr size_t kMostChannels = kLongestElement / 4;
inline constexpr size_t kBlockBytes = 8192;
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

// How version 1 stores one plane of a block.
enum class Control : uint8_t { Narrow, Wide, Zeros, Literal };

constexpr Packings packingsOf(unsigned version, Control control) {
  using enum Packing;
  if (version == 0) return {Zeros, Bits2, Bits4, Whole};
  return control == Control::Wide ? Packings{Bits1, Bits2, Bits4, Whole}
                                  : Packings{Zeros, Bits1, Bits2, Bits4};
}

constexpr size_t elementsInBlock(size_t stride) {
  return std::min(kBlockBytes / stride / kGroupSize * kGroupSize, kLongestBlock);
}

constexpr size_t tailBytes(size_t stride, unsigned version) {
  return version == 0 ? stride : stride + stride / 4;
}

constexpr size_t paddedTailBytes(size_t stride, unsigned version) {
  return std::max<size_t>(tailBytes(stride, version), version == 0 ? 32 : 24);
}

constexpr size_t headerBytes(size_t groups) { return (groups + 3) / 4; }

constexpr unsigned bitsOf(Packing packing) { return (1U << static_cast<unsigned>(packing)) >> 1; }

// Where a delta starts in its byte: single bits count from the low end, wider ones from the high end.
constexpr unsigned shiftOf(unsigned bits, size_t index) {
  const auto start = static_cast<unsigned>(index * bits % 8);
  return bits == 1 ? start : 8 - bits - start;
}

// The index modes.

inline constexpr size_t kLongestVarint = 5;
inline constexpr size_t kSequenceTail = 4;

inline uint32_t readVarint(const uint8_t*& data) {
  uint32_t value = 0;
  for (unsigned shift = 0; shift < 7 * kLongestVarint; shift += 7) {
    const uint32_t byte = *data++;
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) break;
  }
  return value;
}

constexpr uint32_t unzigzag(uint32_t value) { return (value >> 1) ^ (0 - (value & 1)); }

// The tail of a triangle stream: pairs of vertex codes that a triangle's own code can stand for.
using PairTable = std::array<uint8_t, 16>;

}  // namespace meshlode::meshopt
