// The number types of arrays, by their glTF (and OpenGL) codes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "core/runtime/error.h"

namespace meshlode {

enum class ComponentType : uint16_t {
  Int8 = 5120,
  Uint8 = 5121,
  Int16 = 5122,
  Uint16 = 5123,
  Int32 = 5124,
  Uint32 = 5125,
  Float32 = 5126,
  Float64 = 5130,
};

// Calls visit(T{}) with the C++ type of the components: one templated path instead of a branch a type.
template <typename Visit>
decltype(auto) withComponent(ComponentType type, Visit&& visit) {
  // NOLINTBEGIN(bugprone-branch-clone): the branches differ in type alone.
  switch (type) {
    case ComponentType::Int8:
      return visit(int8_t{});
    case ComponentType::Uint8:
      return visit(uint8_t{});
    case ComponentType::Int16:
      return visit(int16_t{});
    case ComponentType::Uint16:
      return visit(uint16_t{});
    case ComponentType::Int32:
      return visit(int32_t{});
    case ComponentType::Uint32:
      return visit(uint32_t{});
    case ComponentType::Float32:
      return visit(float{});
    case ComponentType::Float64:
      return visit(double{});
  }
  // NOLINTEND(bugprone-branch-clone)
  fail(ErrorCode::InvalidArgument, "unknown component type ", static_cast<int>(type));
}

inline size_t sizeOf(ComponentType type) {
  return withComponent(type, [](auto component) { return sizeof component; });
}

template <typename T>
constexpr ComponentType componentTypeOf() {
  static_assert(std::is_floating_point_v<T> || sizeof(T) <= 4);
  if (std::is_floating_point_v<T>) return sizeof(T) == 4 ? ComponentType::Float32 : ComponentType::Float64;
  if (sizeof(T) == 1) return std::is_signed_v<T> ? ComponentType::Int8 : ComponentType::Uint8;
  if (sizeof(T) == 2) return std::is_signed_v<T> ? ComponentType::Int16 : ComponentType::Uint16;
  return std::is_signed_v<T> ? ComponentType::Int32 : ComponentType::Uint32;
}

}  // namespace meshlode
