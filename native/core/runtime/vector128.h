// The 128-bit operations that kernels need, so that each is written once for SSE4.1 and NEON.
#pragma once

#include <cstdint>

#include "core/runtime/simd.h"

#if defined(MESHLODE_X86)
#include <smmintrin.h>
#define MESHLODE_VECTOR128 1
#elif defined(MESHLODE_NEON)
#include <arm_neon.h>
#define MESHLODE_VECTOR128 1
#endif

namespace meshlode::simd {

#if defined(MESHLODE_X86)

// Four 32-bit words. Functions with 8 or 16 in their names see narrower lanes.
struct Words {
  Words(__m128i lanes) : raw(lanes) {}  // NOLINT(google-explicit-constructor)
  Words(uint32_t each)
      : raw(_mm_set1_epi32(static_cast<int>(each))) {}  // NOLINT(google-explicit-constructor)
  __m128i raw;
};

struct Floats {
  Floats(__m128 lanes) : raw(lanes) {}            // NOLINT(google-explicit-constructor)
  Floats(float each) : raw(_mm_set1_ps(each)) {}  // NOLINT(google-explicit-constructor)
  __m128 raw;
};

inline Words operator&(Words a, Words b) { return _mm_and_si128(a.raw, b.raw); }
inline Words operator|(Words a, Words b) { return _mm_or_si128(a.raw, b.raw); }
inline Words operator^(Words a, Words b) { return _mm_xor_si128(a.raw, b.raw); }
inline Words operator+(Words a, Words b) { return _mm_add_epi32(a.raw, b.raw); }
inline Words operator-(Words a, Words b) { return _mm_sub_epi32(a.raw, b.raw); }
inline Words operator<<(Words a, int bits) { return _mm_slli_epi32(a.raw, bits); }
inline Words operator>>(Words a, int bits) { return _mm_srli_epi32(a.raw, bits); }
inline Words shiftSigned(Words a, int bits) { return _mm_srai_epi32(a.raw, bits); }

inline Words add8(Words a, Words b) { return _mm_add_epi8(a.raw, b.raw); }
inline Words add16(Words a, Words b) { return _mm_add_epi16(a.raw, b.raw); }
inline Words subtract8(Words a, Words b) { return _mm_sub_epi8(a.raw, b.raw); }
inline Words subtract16(Words a, Words b) { return _mm_sub_epi16(a.raw, b.raw); }
inline Words least8(Words a, Words b) { return _mm_min_epu8(a.raw, b.raw); }
inline Words isNegative8(Words a) { return _mm_cmplt_epi8(a.raw, _mm_setzero_si128()); }
inline Words isNegative16(Words a) { return _mm_srai_epi16(a.raw, 15); }
inline Words equal8(Words a, Words b) { return _mm_cmpeq_epi8(a.raw, b.raw); }
inline Words equal16(Words a, Words b) { return _mm_cmpeq_epi16(a.raw, b.raw); }
inline Words zipLow8(Words a, Words b) { return _mm_unpacklo_epi8(a.raw, b.raw); }
inline Words zipHigh8(Words a, Words b) { return _mm_unpackhi_epi8(a.raw, b.raw); }
inline Words zipLow16(Words a, Words b) { return _mm_unpacklo_epi16(a.raw, b.raw); }
inline Words zipHigh16(Words a, Words b) { return _mm_unpackhi_epi16(a.raw, b.raw); }
inline Words zipLow(Words a, Words b) { return _mm_unpacklo_epi32(a.raw, b.raw); }
inline Words zipHigh(Words a, Words b) { return _mm_unpackhi_epi32(a.raw, b.raw); }
inline Words evenLanes(Words a, Words b) {
  return _mm_castps_si128(_mm_shuffle_ps(_mm_castsi128_ps(a.raw), _mm_castsi128_ps(b.raw), 0x88));
}
inline Words oddLanes(Words a, Words b) {
  return _mm_castps_si128(_mm_shuffle_ps(_mm_castsi128_ps(a.raw), _mm_castsi128_ps(b.raw), 0xdd));
}
inline Words repeatLast(Words a) { return _mm_shuffle_epi32(a.raw, 0xff); }

// A bit for each byte of a comparison's result, the first byte's lowest.
inline unsigned maskOf8(Words a) { return static_cast<unsigned>(_mm_movemask_epi8(a.raw)); }

// The last word of `before`, and then the first three of `a`.
MESHLODE_TARGET_SSE41 inline Words precededBy(Words a, Words before) {
  return _mm_alignr_epi8(a.raw, before.raw, 12);
}

// Moves the bytes to higher lanes, with zeros after them.
template <int kBytes>
Words slideUp(Words a) {
  return _mm_slli_si128(a.raw, kBytes);
}

// Indices are below 16, or above 127 for a zero.
MESHLODE_TARGET_SSE41 inline Words lookUp8(Words table, Words indices) {
  return _mm_shuffle_epi8(table.raw, indices.raw);
}

template <int kLane>
MESHLODE_TARGET_SSE41 uint32_t lane(Words a) {
  return static_cast<uint32_t>(_mm_extract_epi32(a.raw, kLane));
}

inline Words loadWords(const void* from) { return _mm_loadu_si128(static_cast<const __m128i*>(from)); }
MESHLODE_TARGET_SSE41 inline Words wordsOf(uint32_t a, uint32_t b, uint32_t c, uint32_t d) {
  return _mm_setr_epi32(static_cast<int>(a), static_cast<int>(b), static_cast<int>(c), static_cast<int>(d));
}
inline void storeWords(void* to, Words a) { _mm_storeu_si128(static_cast<__m128i*>(to), a.raw); }

inline Floats operator+(Floats a, Floats b) { return _mm_add_ps(a.raw, b.raw); }
inline Floats operator-(Floats a, Floats b) { return _mm_sub_ps(a.raw, b.raw); }
inline Floats operator*(Floats a, Floats b) { return _mm_mul_ps(a.raw, b.raw); }
inline Floats operator/(Floats a, Floats b) { return _mm_div_ps(a.raw, b.raw); }
inline Floats squareRoot(Floats a) { return _mm_sqrt_ps(a.raw); }
inline Floats fromSigned(Words a) { return _mm_cvtepi32_ps(a.raw); }
inline Floats withBits(Words a) { return _mm_castsi128_ps(a.raw); }
inline Words bitsIn(Floats a) { return _mm_castps_si128(a.raw); }

#elif defined(MESHLODE_NEON)

struct Words {
  Words(uint32x4_t lanes) : raw(lanes) {}           // NOLINT(google-explicit-constructor)
  Words(uint32_t each) : raw(vdupq_n_u32(each)) {}  // NOLINT(google-explicit-constructor)
  uint32x4_t raw;
};

struct Floats {
  Floats(float32x4_t lanes) : raw(lanes) {}       // NOLINT(google-explicit-constructor)
  Floats(float each) : raw(vdupq_n_f32(each)) {}  // NOLINT(google-explicit-constructor)
  float32x4_t raw;
};

inline uint8x16_t as8(Words a) { return vreinterpretq_u8_u32(a.raw); }
inline uint16x8_t as16(Words a) { return vreinterpretq_u16_u32(a.raw); }
inline Words from8(uint8x16_t a) { return vreinterpretq_u32_u8(a); }
inline Words from16(uint16x8_t a) { return vreinterpretq_u32_u16(a); }

inline Words operator&(Words a, Words b) { return vandq_u32(a.raw, b.raw); }
inline Words operator|(Words a, Words b) { return vorrq_u32(a.raw, b.raw); }
inline Words operator^(Words a, Words b) { return veorq_u32(a.raw, b.raw); }
inline Words operator+(Words a, Words b) { return vaddq_u32(a.raw, b.raw); }
inline Words operator-(Words a, Words b) { return vsubq_u32(a.raw, b.raw); }
inline Words operator<<(Words a, int bits) { return vshlq_u32(a.raw, vdupq_n_s32(bits)); }
inline Words operator>>(Words a, int bits) { return vshlq_u32(a.raw, vdupq_n_s32(-bits)); }
inline Words shiftSigned(Words a, int bits) {
  return vreinterpretq_u32_s32(vshlq_s32(vreinterpretq_s32_u32(a.raw), vdupq_n_s32(-bits)));
}

inline Words add8(Words a, Words b) { return from8(vaddq_u8(as8(a), as8(b))); }
inline Words add16(Words a, Words b) { return from16(vaddq_u16(as16(a), as16(b))); }
inline Words subtract8(Words a, Words b) { return from8(vsubq_u8(as8(a), as8(b))); }
inline Words subtract16(Words a, Words b) { return from16(vsubq_u16(as16(a), as16(b))); }
inline Words least8(Words a, Words b) { return from8(vminq_u8(as8(a), as8(b))); }
inline Words isNegative8(Words a) { return from8(vcltzq_s8(vreinterpretq_s8_u32(a.raw))); }
inline Words isNegative16(Words a) { return from16(vcltzq_s16(vreinterpretq_s16_u32(a.raw))); }
inline Words equal8(Words a, Words b) { return from8(vceqq_u8(as8(a), as8(b))); }
inline Words equal16(Words a, Words b) { return from16(vceqq_u16(as16(a), as16(b))); }
inline Words zipLow8(Words a, Words b) { return from8(vzip1q_u8(as8(a), as8(b))); }
inline Words zipHigh8(Words a, Words b) { return from8(vzip2q_u8(as8(a), as8(b))); }
inline Words zipLow16(Words a, Words b) { return from16(vzip1q_u16(as16(a), as16(b))); }
inline Words zipHigh16(Words a, Words b) { return from16(vzip2q_u16(as16(a), as16(b))); }
inline Words zipLow(Words a, Words b) { return vzip1q_u32(a.raw, b.raw); }
inline Words zipHigh(Words a, Words b) { return vzip2q_u32(a.raw, b.raw); }
inline Words evenLanes(Words a, Words b) { return vuzp1q_u32(a.raw, b.raw); }
inline Words oddLanes(Words a, Words b) { return vuzp2q_u32(a.raw, b.raw); }
inline Words repeatLast(Words a) { return vdupq_laneq_u32(a.raw, 3); }

inline unsigned maskOf8(Words a) {
  const uint8x16_t bits = vandq_u8(as8(a), vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201)));
  return vaddv_u8(vget_low_u8(bits)) | unsigned{vaddv_u8(vget_high_u8(bits))} << 8;
}

inline Words precededBy(Words a, Words before) { return vextq_u32(before.raw, a.raw, 3); }

template <int kBytes>
Words slideUp(Words a) {
  return from8(vextq_u8(vdupq_n_u8(0), as8(a), 16 - kBytes));
}

inline Words lookUp8(Words table, Words indices) { return from8(vqtbl1q_u8(as8(table), as8(indices))); }

template <int kLane>
uint32_t lane(Words a) {
  return vgetq_lane_u32(a.raw, kLane);
}

inline Words loadWords(const void* from) { return from8(vld1q_u8(static_cast<const uint8_t*>(from))); }
inline Words wordsOf(uint32_t a, uint32_t b, uint32_t c, uint32_t d) {
  return vcombine_u32(vcreate_u32(a | uint64_t{b} << 32), vcreate_u32(c | uint64_t{d} << 32));
}
inline void storeWords(void* to, Words a) { vst1q_u8(static_cast<uint8_t*>(to), as8(a)); }

inline Floats operator+(Floats a, Floats b) { return vaddq_f32(a.raw, b.raw); }
inline Floats operator-(Floats a, Floats b) { return vsubq_f32(a.raw, b.raw); }
inline Floats operator*(Floats a, Floats b) { return vmulq_f32(a.raw, b.raw); }
inline Floats operator/(Floats a, Floats b) { return vdivq_f32(a.raw, b.raw); }
inline Floats squareRoot(Floats a) { return vsqrtq_f32(a.raw); }
inline Floats fromSigned(Words a) { return vcvtq_f32_s32(vreinterpretq_s32_u32(a.raw)); }
inline Floats withBits(Words a) { return vreinterpretq_f32_u32(a.raw); }
inline Words bitsIn(Floats a) { return vreinterpretq_u32_f32(a.raw); }

#endif

#ifdef MESHLODE_VECTOR128
// Each byte plus all those before it.
inline Words runningSums8(Words a) {
  a = add8(a, slideUp<1>(a));
  a = add8(a, slideUp<2>(a));
  a = add8(a, slideUp<4>(a));
  return add8(a, slideUp<8>(a));
}
#endif

}  // namespace meshlode::simd
