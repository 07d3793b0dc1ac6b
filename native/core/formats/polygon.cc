#include "core/formats/polygon.h"

#include <algorithm>
#include <cmath>

#include "core/formats/sweep.h"

namespace meshlode::formats {
namespace {

Vec3 normalOf(std::span<const Vec3> polygon) {
  Vec3 sum;
  for (size_t i = 2; i < polygon.size(); ++i) sum += areaNormal(polygon[0], polygon[i - 1], polygon[i]);
  return sum;
}

}  // namespace

bool fanCovers(std::span<const Vec3> polygon) {
  const Vec3 normal = normalOf(polygon);
  // Without an area, or with a corner that is not finite, no triangles are better than any others.
  if (!std::isfinite(dot(normal, normal)) || dot(normal, normal) == 0) return true;
  const size_t count = polygon.size();
  const auto facesUp = [&](size_t a, size_t b, size_t c) {
    return dot(areaNormal(polygon[a], polygon[b], polygon[c]), normal) > 0;
  };
  size_t corner = 2;
  while (corner < count && facesUp(0, corner - 1, corner)) ++corner;
  if (corner == count) return true;
  // One that turns the same way throughout, but goes round more than once, has no ears to find.
  for (corner = 0; corner < count; ++corner) {
    if (!facesUp(corner, (corner + 1) % count, (corner + 2) % count)) return false;
  }
  return true;
}

// Drops the axis nearest to the normal, which is exact, so that the polygon runs anticlockwise.
void Triangulator::project(std::span<const Vec3> polygon) {
  const Vec3 normal = normalOf(polygon);
  const bool alongX = std::abs(normal.x) > std::max(std::abs(normal.y), std::abs(normal.z));
  const bool alongY = !alongX && std::abs(normal.y) > std::abs(normal.z);
  const double sign = (alongX ? normal.x : alongY ? normal.y : normal.z) < 0 ? -1 : 1;
  points_.clear();
  for (const auto [x, y, z] : polygon) {
    points_.push_back(alongX ? Point{y, sign * z} : alongY ? Point{z, sign * x} : Point{x, sign * y});
  }
}

// Ears make rounder triangles, and cope with a polygon that touches itself; but long spikes slow their
// search.
std::span<const uint32_t> Triangulator::triangulate(std::span<const Vec3> polygon) {
  constexpr size_t kSweptFrom = 1024;
  project(polygon);
  if (polygon.size() >= kSweptFrom) {
    swept_ = triangulateBySweep(points_);
    if (!swept_.empty()) return swept_;
  }
  return clipper_.triangulate(points_);
}

}  // namespace meshlode::formats
