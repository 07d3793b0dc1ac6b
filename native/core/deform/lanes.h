// Skinning is written once, over lanes: `float` holds a number of one vertex, `Floats` that of four.
#pragma once

#include <cmath>
#include <cstddef>

#include "core/runtime/vector128.h"

namespace meshlode::deform {

template <typename Lanes>
struct Vector {
  Lanes x, y, z, w;
};

template <typename Lanes>
inline constexpr size_t kWidth = sizeof(Lanes) / sizeof(float);

inline float squareRoot(float a) { return std::sqrt(a); }
inline float unlessZero(float size, float value, float fallback) { return size == 0 ? fallback : value; }

// Adds a multiple of kWidth consecutive numbers to as many others.
inline void addScaled(float* sum, const float* values, float factor) { *sum += *values * factor; }

// Reads the elements of kWidth vertices, which start `stride` numbers apart. `w` means nothing if that is 3.
template <typename Lanes>
Vector<Lanes> loadVector(const float* from, size_t stride);

template <>
inline Vector<float> loadVector(const float* from, size_t stride) {
  return {from[0], from[1], from[2], stride > 3 ? from[3] : 0};
}

inline void storeVector(float* to, size_t stride, const Vector<float>& a) {
  to[0] = a.x;
  to[1] = a.y;
  to[2] = a.z;
  if (stride > 3) to[3] = a.w;
}

#ifdef MESHLODE_VECTOR128

using namespace simd;
using WidestLanes = Floats;

inline Floats loadFloats(const float* from) { return withBits(loadWords(from)); }
inline void storeFloats(float* to, Floats a) { storeWords(to, bitsIn(a)); }

inline Floats unlessZero(Floats size, Floats value, Floats fallback) {
  const Words isZero = shiftSigned((bitsIn(size) & Words(0x7fffffffU)) - Words(1U), 31);
  return withBits(bitsIn(value) ^ ((bitsIn(value) ^ bitsIn(fallback)) & isZero));
}

inline void addScaled(float* sum, const float* values, Floats factor) {
  storeFloats(sum, loadFloats(sum) + loadFloats(values) * factor);
}

inline Vector<Floats> transpose(const Vector<Floats>& a) {
  const Words lowXz = zipLow(bitsIn(a.x), bitsIn(a.z));
  const Words lowYw = zipLow(bitsIn(a.y), bitsIn(a.w));
  const Words highXz = zipHigh(bitsIn(a.x), bitsIn(a.z));
  const Words highYw = zipHigh(bitsIn(a.y), bitsIn(a.w));
  return {withBits(zipLow(lowXz, lowYw)), withBits(zipHigh(lowXz, lowYw)), withBits(zipLow(highXz, highYw)),
          withBits(zipHigh(highXz, highYw))};
}

// With a stride of 3, this and storeVector reach the first number of a fifth vertex, which they preserve.
template <>
inline Vector<Floats> loadVector(const float* from, size_t stride) {
  return transpose({loadFloats(from), loadFloats(from + stride), loadFloats(from + 2 * stride),
                    loadFloats(from + 3 * stride)});
}

inline void storeVector(float* to, size_t stride, const Vector<Floats>& a) {
  const Vector<Floats> elements = transpose(a);
  storeFloats(to, elements.x);
  storeFloats(to + stride, elements.y);
  storeFloats(to + 2 * stride, elements.z);
  storeFloats(to + 3 * stride, elements.w);
}

#else

using WidestLanes = float;

#endif

}  // namespace meshlode::deform
