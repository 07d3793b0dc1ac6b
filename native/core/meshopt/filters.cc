// Each filter is written once, over a type W that is one 32-bit word or a vector of four.
// As in meshoptimizer's decoder, the octahedron is unfolded by sign bits and is not divided by the stored 1,
// and a power of two is made from its exponent's bits.
#include "core/meshopt/filters.h"

#include <array>
#include <bit>
#include <cmath>
#include <numbers>

#include "core/runtime/vector128.h"

namespace meshlode::meshopt {

using namespace simd;

namespace {

constexpr uint32_t kSign = 0x80000000;

uint32_t shiftSigned(uint32_t a, int bits) { return static_cast<uint32_t>(static_cast<int32_t>(a) >> bits); }
float squareRoot(float a) { return std::sqrt(a); }
float fromSigned(uint32_t a) { return static_cast<float>(static_cast<int32_t>(a)); }
float withBits(uint32_t a) { return std::bit_cast<float>(a); }
uint32_t bitsIn(float a) { return std::bit_cast<uint32_t>(a); }

// The components of an element, each in the low bits of a word, with anything above them.
template <typename W>
struct Element {
  W x;
  W y;
  W z;
  W w;
};

template <int kBits, typename W>
W unsignedPart(W word) {
  return word & ((1U << kBits) - 1);
}

template <int kBits, typename W>
W signedPart(W word) {
  return shiftSigned(word << (32 - kBits), 32 - kBits);
}

// Adding 1.5 * 2^23 leaves the nearest integer in the low bits, and is defined for any input.
template <typename F>
auto rounded(F value) {
  return bitsIn(value + 0x1.8p23F);
}

template <typename F>
F magnitude(F value) {
  return withBits(bitsIn(value) & ~kSign);
}

template <typename F>
F negativePart(F value) {
  return withBits(bitsIn(value) & shiftSigned(bitsIn(value), 31));
}

// `other` where the top bit of `condition` is set, and otherwise `usual`.
template <typename W>
W choose(W condition, W other, W usual) {
  return usual ^ ((usual ^ other) & shiftSigned(condition, 31));
}

struct Octahedral {
  template <int kBits, typename W>
  static Element<W> apply(Element<W> in) {
    auto x = fromSigned(signedPart<kBits>(in.x));
    auto y = fromSigned(signedPart<kBits>(in.y));
    // The vector is normalised below, so there is no need to divide by the stored 1.
    const auto z = fromSigned(signedPart<kBits>(in.z)) - (magnitude(x) + magnitude(y));
    const W fold = bitsIn(negativePart(z));
    x = x + withBits(fold ^ (bitsIn(x) & kSign));
    y = y + withBits(fold ^ (bitsIn(y) & kSign));
    const auto scale = float{(1 << (kBits - 1)) - 1} / squareRoot(x * x + (y * y + z * z));
    return {rounded(x * scale), rounded(y * scale), rounded(z * scale), in.w};
  }
};

struct Quaternion {
  template <int kBits, typename W>
  static Element<W> apply(Element<W> in) {
    const auto x = fromSigned(signedPart<kBits>(in.x));
    const auto y = fromSigned(signedPart<kBits>(in.y));
    const auto z = fromSigned(signedPart<kBits>(in.z));
    const auto one = fromSigned(signedPart<kBits>(in.w) | 3U);
    // The stored components are scaled by one * sqrt(2).
    const auto rest = one * one * 2.0F - (x * x + (y * y + z * z));
    const auto w = squareRoot(rest - negativePart(rest));
    const auto scale = (32767 / std::numbers::sqrt2_v<float>) / one;
    const Element<W> q{rounded(w * scale), rounded(x * scale), rounded(y * scale), rounded(z * scale)};
    // The two lowest bits say how far to rotate the components.
    const W byOne = in.w << 31;
    const W byTwo = in.w << 30;
    const Element<W> r{choose(byOne, q.w, q.x), choose(byOne, q.x, q.y), choose(byOne, q.y, q.z),
                       choose(byOne, q.z, q.w)};
    return {choose(byTwo, r.z, r.x), choose(byTwo, r.w, r.y), choose(byTwo, r.x, r.z),
            choose(byTwo, r.y, r.w)};
  }
};

struct Color {
  template <int kBits, typename W>
  static Element<W> apply(Element<W> in) {
    const W luma = unsignedPart<kBits>(in.x);
    const W orange = signedPart<kBits>(in.y);
    const W green = signedPart<kBits>(in.z);
    // The highest set bit of alpha tells how many bits the components have.
    W full = unsignedPart<kBits>(in.w);
    for (int shift = 1; shift < kBits; shift *= 2) full = full | (full >> shift);
    const W alpha = ((in.w << 1) | (in.w & 1U)) & full;
    const auto scale = float{(1 << kBits) - 1} / fromSigned(full);
    return {rounded(fromSigned(luma + orange - green) * scale), rounded(fromSigned(luma + green) * scale),
            rounded(fromSigned(luma - orange - green) * scale), rounded(fromSigned(alpha) * scale)};
  }
};

template <typename W>
struct Memory;

template <>
struct Memory<uint32_t> {
  static uint32_t read(const uint8_t* from) { return load<uint32_t>(from); }
  static void write(uint8_t* to, uint32_t word) { store(to, word); }
  static std::array<uint32_t, 2> readPairs(const uint8_t* from) { return {read(from), read(from + 4)}; }
  static void writePairs(uint8_t* to, uint32_t first, uint32_t second) {
    write(to, first);
    write(to + 4, second);
  }
};

#ifdef MESHLODE_VECTOR128
template <>
struct Memory<Words> {
  static Words read(const uint8_t* from) { return loadWords(from); }
  static void write(uint8_t* to, Words words) { storeWords(to, words); }
  static std::array<Words, 2> readPairs(const uint8_t* from) {
    return {evenLanes(read(from), read(from + 16)), oddLanes(read(from), read(from + 16))};
  }
  static void writePairs(uint8_t* to, Words first, Words second) {
    write(to, zipLow(first, second));
    write(to + 16, zipHigh(first, second));
  }
};
#endif

template <typename W, typename Kind>
void filterBytes(MutableBytes elements) {
  for (size_t at = 0; at < elements.size(); at += sizeof(W)) {
    const W word = Memory<W>::read(&elements[at]);
    const auto [x, y, z, w] = Kind::template apply<8, W>({word, word >> 8, word >> 16, word >> 24});
    Memory<W>::write(&elements[at],
                     unsignedPart<8>(x) | unsignedPart<8>(y) << 8 | unsignedPart<8>(z) << 16 | w << 24);
  }
}

template <typename W, typename Kind>
void filterShorts(MutableBytes elements) {
  for (size_t at = 0; at < elements.size(); at += 2 * sizeof(W)) {
    const auto [low, high] = Memory<W>::readPairs(&elements[at]);
    const auto [x, y, z, w] = Kind::template apply<16, W>({low, low >> 16, high, high >> 16});
    Memory<W>::writePairs(&elements[at], unsignedPart<16>(x) | y << 16, unsignedPart<16>(z) | w << 16);
  }
}

template <typename W>
void filterExponential(MutableBytes elements) {
  for (size_t at = 0; at < elements.size(); at += sizeof(W)) {
    const W word = Memory<W>::read(&elements[at]);
    const auto power = withBits((shiftSigned(word, 24) + 127U) << 23);
    Memory<W>::write(&elements[at], bitsIn(power * fromSigned(signedPart<24>(word))));
  }
}

template <typename W>
void applyWith(Filter filter, size_t stride, MutableBytes elements) {
  switch (filter) {
    case Filter::None:
      return;
    case Filter::Octahedral:
      return stride == 4 ? filterBytes<W, Octahedral>(elements) : filterShorts<W, Octahedral>(elements);
    case Filter::Quaternion:
      return filterShorts<W, Quaternion>(elements);
    case Filter::Exponential:
      return filterExponential<W>(elements);
    case Filter::Color:
      return stride == 4 ? filterBytes<W, Color>(elements) : filterShorts<W, Color>(elements);
  }
}

#ifdef MESHLODE_X86
// The filters have no branches, so the compiler makes eight lanes of the scalar ones.
[[gnu::flatten]] MESHLODE_TARGET_AVX2 void applyWide(Filter filter, size_t stride, MutableBytes elements) {
  applyWith<uint32_t>(filter, stride, elements);
}
#endif

}  // namespace

void applyFilter(Filter filter, size_t stride, MutableBytes elements) {
#ifdef MESHLODE_X86
  if (simdLevel() == SimdLevel::Vector256 && elements.size() >= 16 * stride)
    return applyWide(filter, stride, elements);
#endif
#ifdef MESHLODE_VECTOR128
  if (simdLevel() != SimdLevel::Scalar) return applyWith<Words>(filter, stride, elements);
#endif
  applyWith<uint32_t>(filter, stride, elements);
}

}  // namespace meshlode::meshopt
