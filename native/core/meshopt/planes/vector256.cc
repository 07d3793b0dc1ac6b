// The steps of vector128.cc with AVX2, on two groups at a time: one in each half of a vector.
#include "core/meshopt/planes/kernels.h"
#include "core/meshopt/planes/recipe.h"

#ifdef MESHLODE_X86

#include <immintrin.h>

namespace meshlode::meshopt {
namespace {

MESHLODE_TARGET_AVX2 inline __m256i loadHalves(const void* low, const void* high) {
  return _mm256_loadu2_m128i(static_cast<const __m128i*>(high), static_cast<const __m128i*>(low));
}

MESHLODE_TARGET_AVX2 inline __m256i loadWide(const void* from) {
  return _mm256_loadu_si256(static_cast<const __m256i*>(from));
}

MESHLODE_TARGET_AVX2 inline void storeWide(void* to, __m256i a) {
  _mm256_storeu_si256(static_cast<__m256i*>(to), a);
}

MESHLODE_TARGET_AVX2 const uint8_t* unpackPairs(const uint8_t* data, size_t groups, const Packings& packings,
                                                Plane& plane) {
  std::array<const Recipe*, 4> recipes{};
  for (size_t header = 0; header < 4; ++header)
    recipes[header] = &kRecipes[static_cast<size_t>(packings[header])];
  auto headers = load<uint32_t>(data);
  data += headerBytes(groups);
  const uint8_t* middle = data;
  for (size_t group = 0; group < groups; group += 2, headers >>= 4) {
    const Recipe& low = *recipes[headers & 3];
    const Recipe& high = *recipes[(headers >> 2) & 3];
    const uint8_t* const start = data;
    middle = endOfGroup(start, low);
    data = endOfGroup(middle, high);

    const __m256i bytes = _mm256_shuffle_epi8(loadHalves(start, middle), loadHalves(&low.byte, &high.byte));
    const __m256i fields = _mm256_and_si256(bytes, loadHalves(&low.field, &high.field));
    const __m256i halfBytes =
        _mm256_and_si256(_mm256_or_si256(fields, _mm256_srli_epi32(fields, 4)), _mm256_set1_epi8(15));
    const __m256i packed = _mm256_shuffle_epi8(loadHalves(&low.value, &high.value), halfBytes);
    const __m256i isEscaped = _mm256_cmpeq_epi8(fields, loadHalves(&low.escape, &high.escape));
    __m256i sum = _mm256_add_epi8(isEscaped, _mm256_slli_si256(isEscaped, 1));
    sum = _mm256_add_epi8(sum, _mm256_slli_si256(sum, 2));
    sum = _mm256_add_epi8(sum, _mm256_slli_si256(sum, 4));
    sum = _mm256_add_epi8(sum, _mm256_slli_si256(sum, 8));
    const __m256i places = _mm256_xor_si256(_mm256_and_si256(sum, isEscaped), _mm256_set1_epi8(-1));
    const __m256i escaped =
        _mm256_shuffle_epi8(loadHalves(start + low.packedBytes, middle + high.packedBytes), places);
    storeWide(&plane[group * kGroupSize], _mm256_or_si256(packed, escaped));
  }
  return groups % 2 == 0 ? data : middle;
}

template <Delta kDelta>
MESHLODE_TARGET_AVX2 inline __m256i combineWide(__m256i a, __m256i b) {
  if constexpr (kDelta == Delta::Bytes) return _mm256_add_epi8(a, b);
  if constexpr (kDelta == Delta::Shorts) return _mm256_add_epi16(a, b);
  return _mm256_xor_si256(a, b);
}

template <Delta kDelta>
MESHLODE_TARGET_AVX2 inline __m256i decodeWide(__m256i stored, int rotation) {
  if constexpr (kDelta == Delta::Xor) {
    return _mm256_or_si256(_mm256_srli_epi32(stored, rotation), _mm256_slli_epi32(stored, 32 - rotation));
  } else if constexpr (kDelta == Delta::Shorts) {
    // No shifts for the sign: they would wait for the same units as the shuffles.
    const __m256i one = _mm256_set1_epi16(1);
    return _mm256_xor_si256(_mm256_srli_epi16(stored, 1),
                            _mm256_cmpeq_epi16(_mm256_and_si256(stored, one), one));
  } else {
    // Half of it, rounded up, and negative if it is odd.
    const __m256i size = _mm256_avg_epu8(stored, _mm256_setzero_si256());
    return _mm256_sign_epi8(size, _mm256_or_si256(_mm256_slli_epi16(stored, 7), _mm256_set1_epi8(1)));
  }
}

// In each half, the running sums of four deltas after the last word of `before`.
template <Delta kDelta>
MESHLODE_TARGET_AVX2 inline __m256i sumFour(__m256i stored, int rotation, __m256i before) {
  __m256i sums = decodeWide<kDelta>(stored, rotation);
  sums = combineWide<kDelta>(sums, _mm256_slli_si256(sums, 4));
  sums = combineWide<kDelta>(sums, _mm256_slli_si256(sums, 8));
  return combineWide<kDelta>(sums, _mm256_shuffle_epi32(before, 0xff));
}

template <Delta kDelta>
MESHLODE_TARGET_AVX2 void accumulatePairsAs(std::array<const uint8_t*, 4> planes, size_t groups,
                                            const Channel& channel, uint8_t* column) {
  const auto rotation = static_cast<int>(channel.rotation);
  __m256i previous = _mm256_set1_epi32(static_cast<int>(channel.previous));
  for (size_t start = 0; start < groups * kGroupSize; start += 2 * kGroupSize, column += 8 * kGroupSize) {
    const __m256i earlyLow = _mm256_unpacklo_epi8(loadWide(planes[0] + start), loadWide(planes[1] + start));
    const __m256i earlyHigh = _mm256_unpacklo_epi8(loadWide(planes[2] + start), loadWide(planes[3] + start));
    const __m256i lateLow = _mm256_unpackhi_epi8(loadWide(planes[0] + start), loadWide(planes[1] + start));
    const __m256i lateHigh = _mm256_unpackhi_epi8(loadWide(planes[2] + start), loadWide(planes[3] + start));
    // Both groups are summed from zero, and then get what comes before them.
    const __m256i a =
        sumFour<kDelta>(_mm256_unpacklo_epi16(earlyLow, earlyHigh), rotation, _mm256_setzero_si256());
    const __m256i b = sumFour<kDelta>(_mm256_unpackhi_epi16(earlyLow, earlyHigh), rotation, a);
    const __m256i c = sumFour<kDelta>(_mm256_unpacklo_epi16(lateLow, lateHigh), rotation, b);
    const __m256i d = sumFour<kDelta>(_mm256_unpackhi_epi16(lateLow, lateHigh), rotation, c);
    const __m256i between =
        combineWide<kDelta>(previous, _mm256_permutevar8x32_epi32(d, _mm256_set1_epi32(3)));
    storeWide(column, combineWide<kDelta>(previous, _mm256_permute2x128_si256(a, b, 0x20)));
    storeWide(column + 32, combineWide<kDelta>(previous, _mm256_permute2x128_si256(c, d, 0x20)));
    storeWide(column + 64, combineWide<kDelta>(between, _mm256_permute2x128_si256(a, b, 0x31)));
    storeWide(column + 96, combineWide<kDelta>(between, _mm256_permute2x128_si256(c, d, 0x31)));
    previous = combineWide<kDelta>(between, _mm256_permutevar8x32_epi32(d, _mm256_set1_epi32(7)));
  }
}

void accumulatePairs(const std::array<const uint8_t*, 4>& planes, size_t groups, const Channel& channel,
                     uint8_t* column) {
  constexpr std::array kByDelta{accumulatePairsAs<Delta::Bytes>, accumulatePairsAs<Delta::Shorts>,
                                accumulatePairsAs<Delta::Xor>};
  kByDelta[static_cast<size_t>(channel.delta)](planes, groups, channel, column);
}

[[gnu::flatten]] MESHLODE_TARGET_AVX2 void interleaveWide(const uint8_t* columns, size_t channels,
                                                          size_t count, uint8_t* elements) {
  interleaveColumns(columns, channels, count, elements);
}

}  // namespace

const PlaneKernels kVector256PlaneKernels{unpackPairs, accumulatePairs, interleaveWide};

}  // namespace meshlode::meshopt

#endif
