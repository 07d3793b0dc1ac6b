// As in meshoptimizer's decoder, planes are zipped into words before their deltas are summed.
#include "core/runtime/vector128.h"
#include "core/meshopt/planes/kernels.h"
#include "core/meshopt/planes/recipe.h"

#ifdef MESHLODE_VECTOR128

namespace meshlode::meshopt {

using namespace simd;

namespace {

MESHLODE_TARGET_SSE41 inline Words deltasOf(const uint8_t* data, const Recipe& recipe) {
  const Words fields = lookUp8(loadWords(data), loadWords(&recipe.byte)) & loadWords(&recipe.field);
  const Words packed = lookUp8(loadWords(&recipe.value), (fields | (fields >> 4)) & 0x0f0f0f0fU);
  const Words isEscaped = equal8(fields, loadWords(&recipe.escape));
  // Each escaped lane holds -1, so a running sum, inverted, numbers them from 0.
  const Words sum = runningSums8(isEscaped);
  return packed | lookUp8(loadWords(data + recipe.packedBytes), (sum & isEscaped) ^ UINT32_MAX);
}

MESHLODE_TARGET_SSE41 const uint8_t* unpack(const uint8_t* data, size_t groups, const Packings& packings,
                                            Plane& plane) {
  auto headers = load<uint32_t>(data);
  data += headerBytes(groups);
  for (size_t group = 0; group < groups; ++group, headers >>= 2) {
    const Recipe& recipe = kRecipes[static_cast<size_t>(packings[headers & 3])];
    const Words deltas = deltasOf(data, recipe);
    data = endOfGroup(data, recipe);
    storeWords(&plane[group * kGroupSize], deltas);
  }
  return data;
}

template <Delta kDelta>
Words combine(Words a, Words b) {
  if constexpr (kDelta == Delta::Bytes) return add8(a, b);
  if constexpr (kDelta == Delta::Shorts) return add16(a, b);
  return a ^ b;
}

template <Delta kDelta>
Words decodeDeltas(Words stored, int rotation) {
  constexpr uint32_t kByteSigns = 0x01010101;
  constexpr uint32_t kShortSigns = 0x00010001;
  if constexpr (kDelta == Delta::Bytes)
    return ((stored & ~kByteSigns) >> 1) ^ equal8(stored & kByteSigns, kByteSigns);
  if constexpr (kDelta == Delta::Shorts) {
    return ((stored & ~kShortSigns) >> 1) ^ equal16(stored & kShortSigns, kShortSigns);
  }
  return (stored >> rotation) | (stored << ((32 - rotation) & 31));
}

template <Delta kDelta>
MESHLODE_TARGET_SSE41 inline void emitFour(Words stored, int rotation, Words& previous, uint8_t*& to) {
  Words sums = decodeDeltas<kDelta>(stored, rotation);
  sums = combine<kDelta>(sums, slideUp<4>(sums));
  sums = combine<kDelta>(sums, slideUp<8>(sums));
  const Words values = combine<kDelta>(sums, previous);
  previous = combine<kDelta>(repeatLast(sums), previous);
  storeWords(to, values);
  to += sizeof values;
}

template <Delta kDelta>
MESHLODE_TARGET_SSE41 void accumulateAs(std::array<const uint8_t*, 4> planes, size_t groups,
                                        const Channel& channel, uint8_t* column) {
  const auto rotation = static_cast<int>(channel.rotation);
  Words previous = channel.previous;
  for (size_t start = 0; start < groups * kGroupSize; start += kGroupSize) {
    const Words first = loadWords(planes[0] + start);
    const Words second = loadWords(planes[1] + start);
    const Words third = loadWords(planes[2] + start);
    const Words fourth = loadWords(planes[3] + start);
    const Words earlyLow = zipLow8(first, second);
    const Words earlyHigh = zipLow8(third, fourth);
    const Words lateLow = zipHigh8(first, second);
    const Words lateHigh = zipHigh8(third, fourth);
    emitFour<kDelta>(zipLow16(earlyLow, earlyHigh), rotation, previous, column);
    emitFour<kDelta>(zipHigh16(earlyLow, earlyHigh), rotation, previous, column);
    emitFour<kDelta>(zipLow16(lateLow, lateHigh), rotation, previous, column);
    emitFour<kDelta>(zipHigh16(lateLow, lateHigh), rotation, previous, column);
  }
}

void accumulate(const std::array<const uint8_t*, 4>& planes, size_t groups, const Channel& channel,
                uint8_t* column) {
  constexpr std::array kByDelta{accumulateAs<Delta::Bytes>, accumulateAs<Delta::Shorts>,
                                accumulateAs<Delta::Xor>};
  kByDelta[static_cast<size_t>(channel.delta)](planes, groups, channel, column);
}

}  // namespace

const PlaneKernels kVector128PlaneKernels{unpack, accumulate, interleaveColumns};

}  // namespace meshlode::meshopt

#endif
