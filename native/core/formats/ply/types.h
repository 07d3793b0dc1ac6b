// The number types of PLY. glTF lets a vertex have no wider one than float32.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <type_traits>

#include "core/runtime/error.h"

namespace meshlode::formats {

// lib/formats/ply/properties.ts has the same order. Float32 holds every value of those up to itself.
enum class PlyType : uint8_t { Int8, Uint8, Int16, Uint16, Float32, Int32, Uint32, Int64, Uint64, Float64 };

// Calls visit(T{}) with the C++ type.
template <typename Visit>
decltype(auto) withType(PlyType type, Visit&& visit) {
  // NOLINTBEGIN(bugprone-branch-clone): the branches differ in type alone.
  switch (type) {
    case PlyType::Int8:
      return visit(int8_t{});
    case PlyType::Uint8:
      return visit(uint8_t{});
    case PlyType::Int16:
      return visit(int16_t{});
    case PlyType::Uint16:
      return visit(uint16_t{});
    case PlyType::Float32:
      return visit(float{});
    case PlyType::Int32:
      return visit(int32_t{});
    case PlyType::Uint32:
      return visit(uint32_t{});
    case PlyType::Int64:
      return visit(int64_t{});
    case PlyType::Uint64:
      return visit(uint64_t{});
    case PlyType::Float64:
      return visit(double{});
  }
  // NOLINTEND(bugprone-branch-clone)
  fail(ErrorCode::InvalidArgument, "unknown PLY type ", static_cast<int>(type));
}

inline size_t sizeOf(PlyType type) {
  return withType(type, [](auto number) { return sizeof number; });
}

// A wide number as three floats that add up to it: the nearest one, and twice the nearest to what is left
// (Dekker, "A floating-point technique for extending the available precision", 1971).
using Terms = std::array<float, 3>;

template <typename T>
Terms termsOf(T value) {
  // Without its lowest bits, a 64-bit integer fits a double.
  T low = 0;
  if constexpr (std::is_integral_v<T> && sizeof(T) == 8) low = value % 2048;
  const auto high = static_cast<double>(value - low);
  const auto first = static_cast<float>(value);
  if (!std::isfinite(first)) return {first, 0, 0};
  const double rest = high - first + static_cast<double>(low);
  const auto second = static_cast<float>(rest);
  return {first, second, static_cast<float>(rest - second)};
}

// The nearest value of the type, for terms that a step has changed.
template <typename T>
T sumOf(const Terms& terms) {
  const double rest = double{terms[1]} + terms[2];
  const double sum = terms[0] + rest;
  if constexpr (std::is_floating_point_v<T>) {
    return static_cast<T>(sum);
  } else {
    using Range = std::numeric_limits<T>;
    if (std::isnan(sum)) return 0;
    if (sum < static_cast<double>(Range::min())) return Range::min();
    if (sum > static_cast<double>(Range::max())) return Range::max();
    if (std::abs(sum) < 0x1p52) return static_cast<T>(std::round(sum));
    // Unsigned integers wrap, so a term may lie outside the type's range.
    const auto wrapped = [](double term) {
      const auto size = static_cast<uint64_t>(std::fmod(std::abs(term), 0x1p64));
      return term < 0 ? 0 - size : size;
    };
    return static_cast<T>(wrapped(terms[0]) + wrapped(rest));
  }
}

}  // namespace meshlode::formats
