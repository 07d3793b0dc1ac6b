#include "core/accessor/convert.h"

#include "core/runtime/checked.h"
#include "core/runtime/simd.h"

#if defined(MESHLODE_X86)
#include <immintrin.h>
#elif defined(MESHLODE_NEON)
#include <arm_neon.h>
#endif

namespace meshlode {
namespace {

// value / divisor, but no less than floor: one formula for normalised and plain integers.
struct Scale {
  float divisor;
  float floor;
};

// Each kernel converts as many whole vectors as fit, and returns the number of components done.

#if defined(MESHLODE_X86)

template <typename T>
MESHLODE_TARGET_AVX2 size_t convert256(const uint8_t* input, Scale scale, std::span<float> output) {
  const __m256 divisor = _mm256_set1_ps(scale.divisor);
  const __m256 floor = _mm256_set1_ps(scale.floor);
  size_t done = 0;
  for (; done + 8 <= output.size(); done += 8) {
    const auto* const from = reinterpret_cast<const __m128i*>(input + done * sizeof(T));
    __m256i wide;
    if constexpr (std::is_same_v<T, int8_t>) wide = _mm256_cvtepi8_epi32(_mm_loadl_epi64(from));
    if constexpr (std::is_same_v<T, uint8_t>) wide = _mm256_cvtepu8_epi32(_mm_loadl_epi64(from));
    if constexpr (std::is_same_v<T, int16_t>) wide = _mm256_cvtepi16_epi32(_mm_loadu_si128(from));
    if constexpr (std::is_same_v<T, uint16_t>) wide = _mm256_cvtepu16_epi32(_mm_loadu_si128(from));
    _mm256_storeu_ps(&output[done], _mm256_max_ps(_mm256_div_ps(_mm256_cvtepi32_ps(wide), divisor), floor));
  }
  return done;
}

template <typename T>
MESHLODE_TARGET_SSE41 size_t convert128(const uint8_t* input, Scale scale, std::span<float> output) {
  const __m128 divisor = _mm_set1_ps(scale.divisor);
  const __m128 floor = _mm_set1_ps(scale.floor);
  size_t done = 0;
  for (; done + 4 <= output.size(); done += 4) {
    const uint8_t* const from = input + done * sizeof(T);
    __m128i wide;
    if constexpr (std::is_same_v<T, int8_t>) wide = _mm_cvtepi8_epi32(_mm_cvtsi32_si128(load<int32_t>(from)));
    if constexpr (std::is_same_v<T, uint8_t>)
      wide = _mm_cvtepu8_epi32(_mm_cvtsi32_si128(load<int32_t>(from)));
    if constexpr (std::is_same_v<T, int16_t>)
      wide = _mm_cvtepi16_epi32(_mm_cvtsi64_si128(load<int64_t>(from)));
    if constexpr (std::is_same_v<T, uint16_t>)
      wide = _mm_cvtepu16_epi32(_mm_cvtsi64_si128(load<int64_t>(from)));
    _mm_storeu_ps(&output[done], _mm_max_ps(_mm_div_ps(_mm_cvtepi32_ps(wide), divisor), floor));
  }
  return done;
}

#elif defined(MESHLODE_NEON)

template <typename T>
size_t convert128(const uint8_t* input, Scale scale, std::span<float> output) {
  const float32x4_t divisor = vdupq_n_f32(scale.divisor);
  const float32x4_t floor = vdupq_n_f32(scale.floor);
  size_t done = 0;
  for (; done + 4 <= output.size(); done += 4) {
    const uint8_t* const from = input + done * sizeof(T);
    int32x4_t wide;
    if constexpr (std::is_same_v<T, int8_t>) {
      wide = vmovl_s16(vget_low_s16(vmovl_s8(vcreate_s8(load<uint32_t>(from)))));
    } else if constexpr (std::is_same_v<T, uint8_t>) {
      wide = vreinterpretq_s32_u32(vmovl_u16(vget_low_u16(vmovl_u8(vcreate_u8(load<uint32_t>(from))))));
    } else if constexpr (std::is_same_v<T, int16_t>) {
      wide = vmovl_s16(vcreate_s16(load<uint64_t>(from)));
    } else {
      wide = vreinterpretq_s32_u32(vmovl_u16(vcreate_u16(load<uint64_t>(from))));
    }
    vst1q_f32(&output[done], vmaxq_f32(vdivq_f32(vcvtq_f32_s32(wide), divisor), floor));
  }
  return done;
}

#endif

template <typename T>
size_t convertVectors([[maybe_unused]] const uint8_t* input, bool normalized,
                      [[maybe_unused]] std::span<float> output) {
  [[maybe_unused]] const Scale scale =
      normalized ? Scale{std::numeric_limits<T>::max(), -1.0F} : Scale{1.0F, std::numeric_limits<T>::min()};
#if defined(MESHLODE_X86)
  if (simdLevel() == SimdLevel::Vector256) return convert256<T>(input, scale, output);
#endif
#if defined(MESHLODE_X86) || defined(MESHLODE_NEON)
  if (simdLevel() == SimdLevel::Vector128) return convert128<T>(input, scale, output);
#endif
  return 0;
}

}  // namespace

void convertToFloat(Bytes input, ComponentType type, bool normalized, std::span<float> output) {
  withComponent(type, [&]<typename T>(T) {
    if (input.size() / sizeof(T) < output.size())
      fail(ErrorCode::InvalidArgument, "too few components to convert");
    size_t done = 0;
    if constexpr (sizeof(T) <= 2) done = convertVectors<T>(input.data(), normalized, output);
    for (; done < output.size(); ++done)
      output[done] = toFloat(load<T>(&input[done * sizeof(T)]), normalized);
  });
}

}  // namespace meshlode
