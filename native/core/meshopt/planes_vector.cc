#include <bit>

#include "core/meshopt/planes.h"
#include "core/runtime/bytes.h"
#include "core/runtime/vector128.h"

#ifdef MESHLODE_VECTOR128

namespace meshlode::meshopt {

using namespace simd;

namespace {

using Lanes = std::array<uint8_t, kGroupSize>;

// Packings follow no pattern that a processor could predict, so all take one path, steered by a recipe.
struct alignas(128) Recipe {
  // For each delta: which byte holds it, which bits of that, and their value if it is escaped.
  Lanes byte{};
  Lanes field{};
  Lanes escape{};
  // A delta by its bits within a half byte.
  Lanes value{};
  // ANDing the packed bits with themselves, shifted by these, leaves a marked bit for each escape.
  uint64_t marks = 0;
  uint8_t firstShift = 0;
  uint8_t secondShift = 0;
  uint8_t packedBytes = 0;
  uint8_t shortestBytes = 0;
};

constexpr Recipe recipeFor(Packing packing) {
  Recipe recipe;
  const unsigned bits = bitsOf(packing);
  recipe.shortestBytes = static_cast<uint8_t>(2 * bits);
  // With no packed bits, either no delta is escaped or all are.
  if (packing == Packing::Zeros) recipe.escape.fill(1);
  if (packing == Packing::Zeros || packing == Packing::Whole) return recipe;

  const unsigned ones = (1U << bits) - 1;
  for (size_t i = 0; i < kGroupSize; ++i) {
    const unsigned shift = shiftOf(bits, i);
    recipe.byte[i] = static_cast<uint8_t>(i * bits / 8);
    recipe.field[i] = recipe.escape[i] = static_cast<uint8_t>(ones << shift);
    recipe.marks |= uint64_t{1} << (i * bits);
    // An escaped delta gets 0 here.
    for (unsigned delta = 0; delta < ones; ++delta)
      recipe.value[delta << shift % 4] = static_cast<uint8_t>(delta);
  }
  recipe.firstShift = bits >= 2 ? 1 : 0;
  recipe.secondShift = bits == 4 ? 2 : 0;
  recipe.packedBytes = recipe.shortestBytes;
  return recipe;
}

constexpr std::array<Recipe, 5> kRecipes{recipeFor(Packing::Zeros), recipeFor(Packing::Bits1),
                                         recipeFor(Packing::Bits2), recipeFor(Packing::Bits4),
                                         recipeFor(Packing::Whole)};

MESHLODE_TARGET_SSE41 inline Words deltasOf(const uint8_t* data, const Recipe& recipe) {
  const Words fields = lookUp8(loadWords(data), loadWords(&recipe.byte)) & loadWords(&recipe.field);
  const Words packed = lookUp8(loadWords(&recipe.value), (fields | (fields >> 4)) & 0x0f0f0f0fU);
  const Words isEscaped = equal8(fields, loadWords(&recipe.escape));
  // Each escaped lane holds -1, so a running sum, inverted, numbers them from 0.
  Words sum = add8(isEscaped, slideUp<1>(isEscaped));
  sum = add8(sum, slideUp<2>(sum));
  sum = add8(sum, slideUp<4>(sum));
  sum = add8(sum, slideUp<8>(sum));
  return packed | lookUp8(loadWords(data + recipe.packedBytes), (sum & isEscaped) ^ UINT32_MAX);
}

// The next group waits for this alone, so it stays out of the vector unit, which is slower to answer.
MESHLODE_TARGET_SSE41 inline size_t lengthOf(const uint8_t* data, const Recipe& recipe) {
  auto bits = load<uint64_t>(data);
  bits &= bits >> recipe.firstShift;
  bits = (bits & recipe.marks) & (bits >> recipe.secondShift);
  return recipe.shortestBytes + static_cast<size_t>(std::popcount(bits));
}

MESHLODE_TARGET_SSE41 const uint8_t* unpack(const uint8_t* data, size_t groups, const Packings& packings,
                                            Plane& plane) {
  auto headers = load<uint32_t>(data);
  data += headerBytes(groups);
  for (size_t group = 0; group < groups; ++group, headers >>= 2) {
    const Recipe& recipe = kRecipes[static_cast<size_t>(packings[headers & 3])];
    const Words deltas = deltasOf(data, recipe);
    data += lengthOf(data, recipe);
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
MESHLODE_TARGET_SSE41 inline void emitFour(Words stored, int rotation, Words& previous, uint8_t*& to,
                                           size_t stride) {
  Words sums = decodeDeltas<kDelta>(stored, rotation);
  sums = combine<kDelta>(sums, slideUp<4>(sums));
  sums = combine<kDelta>(sums, slideUp<8>(sums));
  const Words values = combine<kDelta>(sums, previous);
  previous = combine<kDelta>(repeatLast(sums), previous);
  if (stride == 4) {
    storeWords(to, values);
  } else {
    store(to, lane<0>(values));
    store(to + stride, lane<1>(values));
    store(to + 2 * stride, lane<2>(values));
    store(to + 3 * stride, lane<3>(values));
  }
  to += 4 * stride;
}

template <Delta kDelta>
MESHLODE_TARGET_SSE41 void accumulateAs(std::array<const uint8_t*, 4> planes, size_t groups, Channel& channel,
                                        uint8_t* elements, size_t stride) {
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
    emitFour<kDelta>(zipLow16(earlyLow, earlyHigh), rotation, previous, elements, stride);
    emitFour<kDelta>(zipHigh16(earlyLow, earlyHigh), rotation, previous, elements, stride);
    emitFour<kDelta>(zipLow16(lateLow, lateHigh), rotation, previous, elements, stride);
    emitFour<kDelta>(zipHigh16(lateLow, lateHigh), rotation, previous, elements, stride);
  }
  channel.previous = lane<0>(previous);
}

void accumulate(const std::array<const uint8_t*, 4>& planes, size_t groups, Channel& channel,
                uint8_t* elements, size_t stride) {
  constexpr std::array kByDelta{accumulateAs<Delta::Bytes>, accumulateAs<Delta::Shorts>,
                                accumulateAs<Delta::Xor>};
  kByDelta[static_cast<size_t>(channel.delta)](planes, groups, channel, elements, stride);
}

}  // namespace

const PlaneKernels kVectorPlaneKernels{unpack, accumulate};

}  // namespace meshlode::meshopt

#endif
