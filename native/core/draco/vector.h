// Integer vectors whose arithmetic wraps around instead of overflowing.
#pragma once

#include <array>
#include <cstdint>

namespace meshlode::draco {

// Two's complement in unsigned words.
struct Vector {
  static Vector of(const std::array<int32_t, 3>& position) {
    const auto widen = [](int64_t value) { return static_cast<uint64_t>(value); };
    return {widen(position[0]), widen(position[1]), widen(position[2])};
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
