// Splits polygons in space into triangles, in O(n log n) time.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/formats/ears.h"
#include "core/formats/model.h"

namespace meshlode::formats {

// Whether the fan of triangles around the first corner covers the polygon, as it does any convex one.
bool fanCovers(std::span<const Vec3> polygon);

// Keeps its memory from one polygon to the next.
class Triangulator {
 public:
  // Returns n - 2 triangles, as corner numbers, wound like the polygon. It need not be flat, but must be one
  // that no fan covers.
  std::span<const uint32_t> triangulate(std::span<const Vec3> polygon);

  // Whether the triangles of some polygon may overlap, as when it crosses itself.
  [[nodiscard]] bool guessed() const { return clipper_.guessed(); }

 private:
  void project(std::span<const Vec3> polygon);

  std::vector<Point> points_;
  std::vector<uint32_t> swept_;
  EarClipper clipper_;
};

}  // namespace meshlode::formats
