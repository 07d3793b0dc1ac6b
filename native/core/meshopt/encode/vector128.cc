#include <bit>

#include "core/meshopt/encode/kernels.h"
#include "core/runtime/bytes.h"
#include "core/runtime/vector128.h"

#ifdef MESHLODE_VECTOR128

namespace meshlode::meshopt {

using namespace simd;

namespace {

template <Delta kDelta>
MESHLODE_TARGET_SSE41 inline Words takeFour(const uint8_t*& from, size_t stride, int rotation,
                                            Words& previous) {
  const Words values = stride == 4
                           ? loadWords(from)
                           : wordsOf(load<uint32_t>(from), load<uint32_t>(from + stride),
                                     load<uint32_t>(from + 2 * stride), load<uint32_t>(from + 3 * stride));
  const Words before = precededBy(values, previous);
  previous = values;
  from += 4 * stride;
  if constexpr (kDelta == Delta::Bytes) {
    const Words deltas = subtract8(values, before);
    return add8(deltas, deltas) ^ isNegative8(deltas);
  } else if constexpr (kDelta == Delta::Shorts) {
    const Words deltas = subtract16(values, before);
    return add16(deltas, deltas) ^ isNegative16(deltas);
  } else {
    return ((values ^ before) << rotation) | ((values ^ before) >> ((32 - rotation) & 31));
  }
}

template <Delta kDelta>
MESHLODE_TARGET_SSE41 void splitAs(const uint8_t* elements, size_t stride, size_t groups, Channel& channel,
                                   std::array<Plane, 4>& planes) {
  // Sorts the bytes of four words by their place in a word; what remains is to transpose 4 by 4 words.
  const Words byPlace = wordsOf(0x0c080400, 0x0d090501, 0x0e0a0602, 0x0f0b0703);
  const auto rotation = static_cast<int>(channel.rotation);
  Words previous = channel.previous;
  for (size_t start = 0; start < groups * kGroupSize; start += kGroupSize) {
    const Words first = lookUp8(takeFour<kDelta>(elements, stride, rotation, previous), byPlace);
    const Words second = lookUp8(takeFour<kDelta>(elements, stride, rotation, previous), byPlace);
    const Words third = lookUp8(takeFour<kDelta>(elements, stride, rotation, previous), byPlace);
    const Words fourth = lookUp8(takeFour<kDelta>(elements, stride, rotation, previous), byPlace);
    storeWords(&planes[0][start], zipLow(zipLow(first, third), zipLow(second, fourth)));
    storeWords(&planes[1][start], zipHigh(zipLow(first, third), zipLow(second, fourth)));
    storeWords(&planes[2][start], zipLow(zipHigh(first, third), zipHigh(second, fourth)));
    storeWords(&planes[3][start], zipHigh(zipHigh(first, third), zipHigh(second, fourth)));
  }
  channel.previous = lane<3>(previous);
}

void splitVector(const uint8_t* elements, size_t stride, size_t groups, Channel& channel,
                 std::array<Plane, 4>& planes) {
  constexpr std::array kByDelta{splitAs<Delta::Bytes>, splitAs<Delta::Shorts>, splitAs<Delta::Xor>};
  kByDelta[static_cast<size_t>(channel.delta)](elements, stride, groups, channel, planes);
}

constexpr uint32_t onesInEachByte(unsigned bits) { return ((1U << bits) - 1) * 0x01010101; }

// A bit for each delta that is too large for so many bits.
inline unsigned escapesOf(Words deltas, unsigned bits) {
  return maskOf8(equal8(least8(deltas, onesInEachByte(bits)), onesInEachByte(bits)));
}

MESHLODE_TARGET_SSE41 void measureVector(const Plane& plane, std::span<GroupSizes> groups) {
  for (size_t group = 0; group < groups.size(); ++group) {
    const Words deltas = loadWords(&plane[group * kGroupSize]);
    groups[group] = sizesWithEscapes(std::popcount(escapesOf(deltas, 1)), std::popcount(escapesOf(deltas, 2)),
                                     std::popcount(escapesOf(deltas, 4)));
  }
}

// For each mask of eight bits, the numbers of those that are set. One more entry lets a vector load the last.
constexpr auto kSetBits = [] {
  std::array<uint64_t, 257> table{};
  for (size_t mask = 0; mask < 256; ++mask) {
    for (uint64_t bit = 8; bit-- > 0;) {
      if (((mask >> bit) & 1) != 0) table[mask] = table[mask] << 8 | bit;
    }
  }
  return table;
}();

MESHLODE_TARGET_SSE41 inline uint8_t* appendEscaped(Words deltas, unsigned escapes, uint8_t* data) {
  storeWords(data, lookUp8(deltas, loadWords(&kSetBits[escapes & 255])));
  data += std::popcount(escapes & 255);
  storeWords(data, lookUp8(deltas, loadWords(&kSetBits[escapes >> 8]) | 0x08080808U));
  return data + std::popcount(escapes >> 8);
}

MESHLODE_TARGET_SSE41 uint8_t* packVector(const Plane& plane, std::span<const Packing> groups,
                                          uint8_t* data) {
  const Words evenBytes = wordsOf(0x06040200, 0x0e0c0a08, 0, 0);
  const Words fourthBytes = 0x0c080400;
  for (size_t group = 0; group < groups.size(); ++group) {
    const unsigned bits = bitsOf(groups[group]);
    const Words deltas = loadWords(&plane[group * kGroupSize]);
    if (bits % 8 == 0) {
      storeWords(data, deltas);
      data += size_t{2} * bits;
      continue;
    }
    const unsigned escapes = escapesOf(deltas, bits);
    const Words fields = least8(deltas, onesInEachByte(bits));
    if (bits == 4) {
      storeWords(data, lookUp8(fields << 4 | fields >> 8, evenBytes));
    } else if (bits == 2) {
      storeWords(data, lookUp8(fields << 6 | fields >> 4 | fields >> 14 | fields >> 24, fourthBytes));
    } else {
      store(data, escapes);
    }
    data = appendEscaped(deltas, escapes, data + size_t{2} * bits);
  }
  return data;
}

}  // namespace

const PackingKernels kVectorPackingKernels{splitVector, measureVector, packVector};

}  // namespace meshlode::meshopt

#endif
