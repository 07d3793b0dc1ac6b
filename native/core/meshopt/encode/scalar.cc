#include <bit>

#include "core/meshopt/encode/kernels.h"
#include "core/runtime/bytes.h"

namespace meshlode::meshopt {
namespace {

// The zigzag deltas of the given width, each wrapping around by itself.
uint32_t subtractParts(uint32_t value, uint32_t previous, unsigned width) {
  const uint32_t mask = (1U << width) - 1;
  uint32_t deltas = 0;
  for (unsigned shift = 0; shift < 32; shift += width) {
    const uint32_t delta = ((value >> shift) - (previous >> shift)) & mask;
    deltas |= (((delta << 1) ^ (0 - (delta >> (width - 1)))) & mask) << shift;
  }
  return deltas;
}

void splitScalar(const uint8_t* elements, size_t stride, size_t groups, Channel& channel,
                 std::array<Plane, 4>& planes) {
  for (size_t i = 0; i < groups * kGroupSize; ++i) {
    const auto value = load<uint32_t>(elements + i * stride);
    const uint32_t deltas =
        channel.delta == Delta::Xor
            ? std::rotl(value ^ channel.previous, static_cast<int>(channel.rotation))
            : subtractParts(value, channel.previous, channel.delta == Delta::Bytes ? 8 : 16);
    for (size_t byte = 0; byte < 4; ++byte) planes[byte][i] = static_cast<uint8_t>(deltas >> (8 * byte));
    channel.previous = value;
  }
}

void measureScalar(const Plane& plane, std::span<GroupSizes> groups) {
  for (size_t group = 0; group < groups.size(); ++group) {
    const Bytes deltas = Bytes(plane).subspan(group * kGroupSize, kGroupSize);
    const auto escapes = [&](uint8_t ones) {
      return static_cast<int>(std::ranges::count_if(deltas, [&](uint8_t delta) { return delta >= ones; }));
    };
    groups[group] = sizesWithEscapes(escapes(1), escapes(3), escapes(15));
  }
}

uint8_t* packScalar(const Plane& plane, std::span<const Packing> groups, uint8_t* data) {
  for (size_t group = 0; group < groups.size(); ++group) {
    const unsigned bits = bitsOf(groups[group]);
    if (bits == 0) continue;
    const unsigned ones = (1U << bits) - 1;
    uint8_t* const packed = data;
    data = std::fill_n(data, kGroupSize * bits / 8, uint8_t{0});
    for (size_t i = 0; i < kGroupSize; ++i) {
      const uint8_t delta = plane[group * kGroupSize + i];
      packed[i * bits / 8] |= static_cast<uint8_t>(std::min<unsigned>(delta, ones) << shiftOf(bits, i));
      if (delta >= ones && bits < 8) *data++ = delta;
    }
  }
  return data;
}

}  // namespace

const PackingKernels kScalarPackingKernels{splitScalar, measureScalar, packScalar};

}  // namespace meshlode::meshopt
