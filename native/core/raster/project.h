// From points, lines and triangles in a model to triangles in the picture.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/raster/canvas.h"
#include "core/raster/scene.h"

namespace meshlode::raster {

// Corners lie on a grid of this many steps a pixel, on which edge functions are exact in double precision.
inline constexpr double kSubpixels = 256;

// From the model's space to the camera's.
mesh::Matrix viewOf(const Model& model, size_t instance, const Camera& camera);

// Consecutive elements of one instance.
struct Run {
  const Model* model;
  mesh::Matrix toView;
  size_t first;
  size_t count;
};

struct Corner {
  // In pixels from the top left.
  float x;
  float y;
  float nearness;
  uint32_t vertex;
};

struct Triangle {
  // In the model's order, so they may wind either way.
  std::array<Corner, 3> corners;
  const Run* run;
  size_t element;

  // Twice the area; positive if the corners run clockwise in the picture.
  [[nodiscard]] double signedSize() const {
    const auto& [a, b, c] = corners;
    return (double{b.x} - a.x) * (double{c.y} - a.y) - (double{b.y} - a.y) * (double{c.x} - a.x);
  }
};

struct Extent {
  explicit Extent(const Triangle& triangle) {
    const auto& [a, b, c] = triangle.corners;
    left = std::min(a.x, std::min(b.x, c.x));
    right = std::max(a.x, std::max(b.x, c.x));
    top = std::min(a.y, std::min(b.y, c.y));
    bottom = std::max(a.y, std::max(b.y, c.y));
  }

  float left, right, top, bottom;
};

// The pixel that holds a coordinate, or the closest of the `side` that there are.
inline size_t pixelAt(double coordinate, size_t side) {
  return static_cast<size_t>(static_cast<int>(std::clamp(coordinate, 0.0, static_cast<double>(side - 1))));
}

// Appends the triangles that may show. A point or a line becomes two, and a splat one that spans its box.
// Elements with a vertex that is not finite, or far outside the picture, are left out.
void project(const Run& run, const Stage& stage, std::vector<Triangle>& triangles);

}  // namespace meshlode::raster
