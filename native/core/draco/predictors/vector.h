// Integer vectors whose arithmetic wraps around instead of overflowing.
#pragma once

#include <cstddef>
#include <cstdint>

namespace meshlode::draco {

// Two's complement in unsigned words.
struct Vector {
  // Reads an element of an array of 32-bit signed vectors.
  template <size_t kComponents>
  static Vector at(const uint32_t* values, size_t index) {
    const auto part = [&](size_t axis) -> uint64_t {
      return axis < kComponents
                 ? static_cast<uint64_t>(static_cast<int32_t>(values[index * kComponents + axis]))
                 : 0;
    };
    return {part(0), part(1), part(2)};
  }

  Vector operator+(Vector other) const { return {x + other.x, y + other.y, z + other.z}; }
  Vector operator-(Vector other) const { return {x - other.x, y - other.y, z - other.z}; }
  Vector operator*(uint64_t factor) const { return {x * factor, y * factor, z * factor}; }

  // Signed, towards zero. The divisor must be positive.
  Vector operator/(int64_t divisor) const {
    const auto divide = [divisor](uint64_t value) {
      return static_cast<uint64_t>(static_cast<int64_t>(value) / divisor);
    };
    return {divide(x), divide(y), divide(z)};
  }

  [[nodiscard]] uint64_t dot(Vector other) const { return x * other.x + y * other.y + z * other.z; }
  [[nodiscard]] Vector cross(Vector other) const {
    return {y * other.z - z * other.y, z * other.x - x * other.z, x * other.y - y * other.x};
  }

  uint64_t x;
  uint64_t y;
  uint64_t z;
};

}  // namespace meshlode::draco
