#include <bit>
#include <cstring>

#include "core/meshopt/planes/kernels.h"
#include "core/runtime/bytes.h"

namespace meshlode::meshopt {
namespace {

const uint8_t* unpackGroup(const uint8_t* data, unsigned bits, uint8_t* deltas) {
  if (bits == 0) {
    std::memset(deltas, 0, kGroupSize);
    return data;
  }
  const unsigned ones = (1U << bits) - 1;
  const uint8_t* escaped = data + kGroupSize * bits / 8;
  for (size_t i = 0; i < kGroupSize; ++i) {
    const unsigned delta = (data[i * bits / 8] >> shiftOf(bits, i)) & ones;
    deltas[i] = delta == ones && bits < 8 ? *escaped++ : static_cast<uint8_t>(delta);
  }
  return escaped;
}

const uint8_t* unpackScalar(const uint8_t* data, size_t groups, const Packings& packings, Plane& plane) {
  const uint8_t* const headers = data;
  data += headerBytes(groups);
  for (size_t group = 0; group < groups; ++group) {
    const Packing packing = packings[(headers[group / 4] >> (group % 4 * 2)) & 3];
    data = unpackGroup(data, bitsOf(packing), &plane[group * kGroupSize]);
  }
  return data;
}

// Adds zigzag deltas of the given width, each wrapping around by itself.
uint32_t addParts(uint32_t previous, uint32_t deltas, unsigned width) {
  const uint32_t mask = (1U << width) - 1;
  uint32_t sum = 0;
  for (unsigned shift = 0; shift < 32; shift += width) {
    const uint32_t zigzag = (deltas >> shift) & mask;
    const uint32_t delta = (zigzag >> 1) ^ (0 - (zigzag & 1));
    sum |= (((previous >> shift) + delta) & mask) << shift;
  }
  return sum;
}

void accumulateScalar(const std::array<const uint8_t*, 4>& planes, size_t groups, const Channel& channel,
                      uint8_t* column) {
  uint32_t value = channel.previous;
  for (size_t i = 0; i < groups * kGroupSize; ++i) {
    uint32_t deltas = 0;
    for (size_t byte = 0; byte < 4; ++byte) deltas |= uint32_t{planes[byte][i]} << (8 * byte);
    value = channel.delta == Delta::Xor ? value ^ std::rotr(deltas, static_cast<int>(channel.rotation))
                                        : addParts(value, deltas, channel.delta == Delta::Bytes ? 8 : 16);
    store(column + 4 * i, value);
  }
}

}  // namespace

const PlaneKernels kScalarPlaneKernels{unpackScalar, accumulateScalar, interleaveColumns};

}  // namespace meshlode::meshopt
