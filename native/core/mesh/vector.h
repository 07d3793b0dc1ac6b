// Vectors, boxes and affine transforms, in double precision.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

namespace meshlode::mesh {

struct Vec3 {
  double x = 0;
  double y = 0;
  double z = 0;

  bool operator==(const Vec3&) const = default;
};

inline Vec3 operator+(Vec3 a, Vec3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
inline Vec3 operator-(Vec3 a, Vec3 b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
inline Vec3 operator*(Vec3 a, double factor) { return {a.x * factor, a.y * factor, a.z * factor}; }
inline Vec3& operator+=(Vec3& a, Vec3 b) { return a = a + b; }

inline double dot(Vec3 a, Vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline Vec3 cross(Vec3 a, Vec3 b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
inline double length(Vec3 a) { return std::sqrt(dot(a, a)); }
inline bool isFinite(Vec3 a) { return std::isfinite(a.x) && std::isfinite(a.y) && std::isfinite(a.z); }

// Whether a vector of this length points anywhere.
inline bool hasDirection(double size) { return size > 0 && std::isfinite(size); }

// The unit vector, or `fallback` for a vector that is zero or not finite.
inline Vec3 normalize(Vec3 a, Vec3 fallback = {}) {
  const double size = length(a);
  return hasDirection(size) ? a * (1 / size) : fallback;
}

// Perpendicular to a counter-clockwise triangle, and twice as long as its area.
inline Vec3 areaNormal(Vec3 a, Vec3 b, Vec3 c) { return cross(b - a, c - a); }

inline void storeFloats(float* to, Vec3 a) {
  to[0] = static_cast<float>(a.x);
  to[1] = static_cast<float>(a.y);
  to[2] = static_cast<float>(a.z);
}

struct Box {
  static constexpr double kInfinity = std::numeric_limits<double>::infinity();

  Vec3 min{kInfinity, kInfinity, kInfinity};
  Vec3 max{-kInfinity, -kInfinity, -kInfinity};

  bool operator==(const Box&) const = default;
  [[nodiscard]] bool empty() const { return min.x > max.x; }

  void add(Vec3 point) { add(Box{point, point}); }
  void addIfFinite(Vec3 point) {
    if (isFinite(point)) add(point);
  }
  void add(const Box& other) {
    min = {std::min(min.x, other.min.x), std::min(min.y, other.min.y), std::min(min.z, other.min.z)};
    max = {std::max(max.x, other.max.x), std::max(max.y, other.max.y), std::max(max.z, other.max.z)};
  }
};

// The numbers of one matrix in a list of them.
inline constexpr size_t kMatrixSize = 16;

// An affine transform, by its columns. The default is the identity.
struct Matrix {
  Vec3 x{1, 0, 0};
  Vec3 y{0, 1, 0};
  Vec3 z{0, 0, 1};
  Vec3 translation{};

  // From 16 column-major numbers, whose last row is taken to be 0 0 0 1.
  static Matrix fromColumns(const double* m) {
    return {{m[0], m[1], m[2]}, {m[4], m[5], m[6]}, {m[8], m[9], m[10]}, {m[12], m[13], m[14]}};
  }

  bool operator==(const Matrix&) const = default;

  [[nodiscard]] Vec3 direction(Vec3 a) const { return x * a.x + y * a.y + z * a.z; }
  [[nodiscard]] Vec3 point(Vec3 a) const { return direction(a) + translation; }
  [[nodiscard]] bool mirrors() const { return dot(x, cross(y, z)) < 0; }

  // The inverse transpose times the size of the determinant, which exists for flattening transforms too.
  [[nodiscard]] Matrix forNormals() const {
    const double sign = mirrors() ? -1 : 1;
    return {cross(y, z) * sign, cross(z, x) * sign, cross(x, y) * sign, {}};
  }
};

}  // namespace meshlode::mesh
