#include "core/meshopt/encode/filters.h"

#include <bit>
#include <cmath>
#include <numbers>

#include "core/accessor/convert.h"
#include "core/meshopt/filters.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::meshopt {
namespace {

using mesh::Attribute;
using Vector4 = std::array<float, 4>;

constexpr int kGreatestExponent = 100;
constexpr float kGreatestMantissa = (1 << 23) - 1;

// For a magnitude below 2^22. Adding 1.5 * 2^23 rounds to an integer, in a way that compilers can vectorise.
int32_t nearest(float value) {
  return static_cast<int32_t>(std::bit_cast<uint32_t>(value + 0x1.8p23F) -
                              std::bit_cast<uint32_t>(0x1.8p23F));
}

float powerOfTwo(int exponent) { return std::bit_cast<float>(static_cast<uint32_t>(exponent + 127) << 23); }

[[noreturn]] void refuse(float value) {
  fail(ErrorCode::InvalidArgument, std::isfinite(value) ? "a value of 2^123 or more" : "NaN or infinity",
       " cannot be quantised for meshopt");
}

uint32_t exponentialWord(int32_t mantissa, int exponent) {
  return static_cast<uint32_t>(exponent) << 24 | (static_cast<uint32_t>(mantissa) & 0xffffff);
}

// A value that is too large for the mantissa gets the least exponent that holds it.
uint32_t exponentialOf(float value, int exponent) {
  for (; exponent <= kGreatestExponent; ++exponent) {
    const float mantissa = std::rint(value * powerOfTwo(-exponent));
    if (std::abs(mantissa) <= kGreatestMantissa)
      return exponentialWord(static_cast<int32_t>(mantissa), exponent);
  }
  refuse(value);
}

void encodeExponential(const uint8_t* values, size_t count, int exponent, uint8_t* words) {
  const float scale = powerOfTwo(-exponent);
  uint32_t largest = 0;
  for (size_t i = 0; i < count; ++i) {
    const float scaled = load<float>(values + 4 * i) * scale;
    largest = std::max(largest, std::bit_cast<uint32_t>(scaled) & INT32_MAX);
    store(words + 4 * i, exponentialWord(nearest(scaled), exponent));
  }
  if (std::bit_cast<float>(largest) < 0x1p22F) return;
  for (size_t i = 0; i < count; ++i)
    store(words + 4 * i, exponentialOf(load<float>(values + 4 * i), exponent));
}

template <typename T>
using Code = std::array<T, 4>;

template <typename T>
Code<T> codeOf(int32_t x, int32_t y, int32_t z, int32_t w) {
  return {static_cast<T>(x), static_cast<T>(y), static_cast<T>(z), static_cast<T>(w)};
}

template <typename T, size_t kCount>
std::array<Code<T>, kCount> decoded(Filter filter, std::array<Code<T>, kCount> codes) {
  applyFilter(filter, sizeof(Code<T>), {reinterpret_cast<uint8_t*>(codes.data()), sizeof codes});
  return codes;
}

// The whole number on the other side of `value` from the nearest one, if it is no further out than `one`.
int32_t secondNearest(float value, int32_t one) {
  const int32_t first = nearest(value);
  return std::clamp(static_cast<float>(first) < value ? first + 1 : first - 1, -one, one);
}

// Cigolle et al., "A Survey of Efficient Representations for Independent Unit Vectors" (2014). Rounding takes
// the nearest code on the octahedron; `isPrecise` takes the one around it that decodes nearest to the vector.
template <typename T>
Code<T> octahedralOf(const Vector4& vector, int bits, bool isPrecise) {
  constexpr float kFull = std::numeric_limits<T>::max();
  const int32_t one = (1 << (bits - 1)) - 1;
  const auto [x, y, z, w] = vector;
  const float sum = std::max(std::abs(x) + std::abs(y) + std::abs(z), std::numeric_limits<float>::min());
  const float u =
      (z < 0 ? std::copysign(1 - std::abs(y) / sum, x + 0.0F) : x / sum) * static_cast<float>(one);
  const float v =
      (z < 0 ? std::copysign(1 - std::abs(x) / sum, y + 0.0F) : y / sum) * static_cast<float>(one);
  const int32_t side = nearest(std::clamp(w, -1.0F, 1.0F) * kFull);
  const Code<T> rounded = codeOf<T>(nearest(u), nearest(v), one, side);
  if (!isPrecise) return rounded;

  const std::array around{rounded, codeOf<T>(secondNearest(u, one), nearest(v), one, side),
                          codeOf<T>(nearest(u), secondNearest(v, one), one, side),
                          codeOf<T>(secondNearest(u, one), secondNearest(v, one), one, side)};
  const auto results = decoded(Filter::Octahedral, around);
  const auto squaredError = [&](const Code<T>& result) {
    float squares = 0;
    for (size_t k = 0; k < 3; ++k) {
      const float error = static_cast<float>(result[k]) - vector[k] * kFull;
      squares += error * error;
    }
    return squares;
  };
  return around[static_cast<size_t>(std::ranges::min_element(results, {}, squaredError) - results.begin())];
}

// The three components that follow the omitted one, times `scale`, within the range of a code.
std::array<float, 3> othersOf(const Vector4& rotation, int32_t omitted, double scale, int32_t one) {
  const double factor =
      std::copysign(scale * std::numbers::sqrt2 * one, rotation[static_cast<size_t>(omitted)]);
  std::array<float, 3> others{};
  for (size_t k = 0; k < 3; ++k) {
    const double scaled = rotation[(static_cast<size_t>(omitted) + 1 + k) % 4] * factor;
    others[k] = static_cast<float>(std::clamp<double>(scaled, -one, one));
  }
  return others;
}

Code<int16_t> roundedQuaternion(const Vector4& rotation, int32_t one) {
  double squares = 0;
  for (const double component : rotation) squares += component * component;
  if (squares == 0) return codeOf<int16_t>(0, 0, 0, one);
  const auto largest = static_cast<int32_t>(
      std::ranges::max_element(rotation, {}, [](float component) { return std::abs(component); }) -
      rotation.begin());
  const auto [x, y, z] = othersOf(rotation, largest, 1 / std::sqrt(squares), one);
  return codeOf<int16_t>(nearest(x), nearest(y), nearest(z), (one & ~3) | largest);
}

// With `isPrecise`, looks for a code that decodes to just this rotation. Rounding may have made another
// component the largest, and with 16 bits several codes give the same three components but not the same
// fourth.
Code<int16_t> quaternionOf(const Vector4& rotation, int bits, bool isPrecise) {
  const int32_t one = (1 << (bits - 1)) - 1;
  const Code<int16_t> rounded = roundedQuaternion(rotation, one);
  if (!isPrecise) return rounded;
  const auto isExact = [&](const Code<int16_t>& result) {
    const auto matches = [&](float sign) {
      return std::ranges::equal(result, rotation,
                                [&](int16_t a, float b) { return a == nearest(sign * b * INT16_MAX); });
    };
    return matches(1) || matches(-1);
  };
  if (isExact(decoded(Filter::Quaternion, std::array{rounded, rounded, rounded, rounded})[0])) return rounded;
  for (int32_t omitted = 0; omitted < 4; ++omitted) {
    const std::array<float, 3> others = othersOf(rotation, omitted, 1, one);
    std::array<Code<int16_t>, 8> around{};
    for (size_t corner = 0; corner < around.size(); ++corner) {
      const auto pick = [&](size_t k) {
        return ((corner >> k) & 1) == 0 ? nearest(others[k]) : secondNearest(others[k], one);
      };
      around[corner] = codeOf<int16_t>(pick(0), pick(1), pick(2), (one & ~3) | omitted);
    }
    const auto results = decoded(Filter::Quaternion, around);
    const auto found = static_cast<size_t>(std::ranges::find_if(results, isExact) - results.begin());
    if (found < around.size()) return around[found];
  }
  return rounded;
}

// YCoCg by lifting (Malvar and Sullivan, 2003). Halving towards zero keeps the decoded colour within range.
template <typename T>
Code<T> colorOf(const Vector4& color, int bits) {
  const auto quantize = [&](size_t k) {
    return nearest(std::clamp(color[k], 0.0F, 1.0F) * static_cast<float>((1 << bits) - 1));
  };
  const int32_t orange = (quantize(0) - quantize(2)) / 2;
  const int32_t purple = quantize(2) + orange;
  const int32_t green = (quantize(1) - purple) / 2;
  return codeOf<T>(purple + green, orange, green, quantize(3) >> 1 | 1 << (bits - 1));
}

// Vectors of three components get `fourth`.
template <typename T, typename Encode>
Buffer encodeVectors(const Attribute& attribute, float fourth, const Encode& encode) {
  constexpr size_t kRun = 256;
  const size_t components = attribute.components;
  Buffer codes(attribute.count * sizeof(Code<T>));
  parallelRanges(attribute.count, mesh::kGrain, [&](size_t begin, size_t end) {
    std::array<float, 4 * kRun> floats;
    for (size_t first = begin; first < end; first += kRun) {
      const size_t count = std::min(kRun, end - first);
      const std::span<float> values = std::span(floats).first(count * components);
      convertToFloat(attribute.slice(first, first + count).bytes(), attribute.type, attribute.normalized,
                     values);
      uint32_t largest = 0;
      for (const float value : values)
        largest = std::max(largest, std::bit_cast<uint32_t>(value) & INT32_MAX);
      if (!std::isfinite(std::bit_cast<float>(largest))) refuse(std::bit_cast<float>(largest));
      for (size_t i = 0; i < count; ++i) {
        const float* const from = &values[i * components];
        const Code<T> code = encode(Vector4{from[0], from[1], from[2], components == 4 ? from[3] : fourth});
        store(codes.data() + (first + i) * sizeof code, code);
      }
    }
  });
  return codes;
}

bool suits(const Attribute& attribute, Coding coding) {
  const auto [filter, precision] = coding;
  const bool isFloat = attribute.type == ComponentType::Float32;
  if (filter == Filter::Exponential)
    return isFloat && precision >= -kGreatestExponent && precision <= kGreatestExponent;
  if (!isFloat && !(attribute.normalized && sizeOf(attribute.type) <= 2)) return false;
  if (filter == Filter::Quaternion) return attribute.components == 4 && precision >= 4 && precision <= 16;
  return (filter == Filter::Octahedral || filter == Filter::Color) &&
         (attribute.components == 3 || attribute.components == 4) && precision >= 2 && precision <= 16;
}

template <typename T>
Buffer encodeAs(const Attribute& attribute, Coding coding) {
  const int bits = coding.precision;
  if (coding.filter == Filter::Color)
    return encodeVectors<T>(attribute, 1, [&](const Vector4& color) { return colorOf<T>(color, bits); });
  if (attribute.type == ComponentType::Float32)
    return encodeVectors<T>(attribute, 0,
                            [&](const Vector4& vector) { return octahedralOf<T>(vector, bits, false); });
  return encodeVectors<T>(attribute, 0,
                          [&](const Vector4& vector) { return octahedralOf<T>(vector, bits, true); });
}

}  // namespace

ComponentType decodedType(const Attribute& attribute, Coding coding) {
  using enum ComponentType;
  if (coding.filter == Filter::Octahedral) return coding.precision <= 8 ? Int8 : Int16;
  if (coding.filter == Filter::Color) return coding.precision <= 8 ? Uint8 : Uint16;
  return coding.filter == Filter::Quaternion ? Int16 : attribute.type;
}

Buffer encodeFilter(const Attribute& attribute, Coding coding) {
  if (!suits(attribute, coding)) {
    fail(ErrorCode::InvalidArgument, "the meshopt filter ", static_cast<int>(coding.filter),
         " with a precision of ", coding.precision, " does not suit ", attribute.components,
         " components of type ", static_cast<int>(attribute.type));
  }
  if (coding.filter == Filter::Exponential) {
    Buffer words(attribute.bytes().size());
    parallelRanges(words.size() / 4, mesh::kGrain, [&](size_t begin, size_t end) {
      encodeExponential(attribute.data + 4 * begin, end - begin, coding.precision, words.data() + 4 * begin);
    });
    return words;
  }
  if (coding.filter == Filter::Quaternion) {
    return encodeVectors<int16_t>(attribute, 0, [&](const Vector4& rotation) {
      return quaternionOf(rotation, coding.precision, attribute.type == ComponentType::Int16);
    });
  }
  return coding.precision <= 8 ? encodeAs<int8_t>(attribute, coding) : encodeAs<int16_t>(attribute, coding);
}

float snapToExponent(float value, int exponent) {
  const auto word = static_cast<int32_t>(exponentialOf(value, exponent));
  return static_cast<float>((word << 8) >> 8) * powerOfTwo(word >> 24);
}

std::array<int16_t, 4> snapToQuaternion(const std::array<float, 4>& rotation, int bits) {
  const Code<int16_t> code = quaternionOf(rotation, bits, false);
  return decoded(Filter::Quaternion, std::array{code, code, code, code})[0];
}

}  // namespace meshlode::meshopt
