// Charts, which are connected pieces of a texture, and how they are packed into an atlas.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "core/tiles/patch.h"

namespace meshlode::tiles {

// The texels [begin, end) of one row.
struct Run {
  int32_t begin = INT32_MAX;
  int32_t end = INT32_MIN;
};

// Calls visit(y, Run) for the texels that a bilinear filter reads anywhere in the triangle. Coordinates are
// in texels, finite, and far inside the range of int32.
template <typename Visit>
void eachRunOf(const std::array<Vec3, 3>& triangle, const Visit& visit) {
  const auto [least, greatest] = std::minmax({triangle[0].y, triangle[1].y, triangle[2].y});
  const auto texelAt = [](double value) { return static_cast<int32_t>(std::floor(value)); };
  for (int32_t y = texelAt(least - 0.5), last = texelAt(greatest + 0.5); y <= last; ++y) {
    const double top = std::min(y - 0.5, greatest);
    const double bottom = std::max(y + 1.5, least);
    double left = mesh::Box::kInfinity;
    double right = -mesh::Box::kInfinity;
    for (size_t k = 0; k < 3; ++k) {
      const Vec3 from = triangle[k];
      const Vec3 to = triangle[(k + 1) % 3];
      if (std::max(from.y, to.y) < top || std::min(from.y, to.y) > bottom) continue;
      const auto xNear = [&](Vec3 end) {
        if (end.y >= top && end.y <= bottom) return end.x;
        return from.x + (to.x - from.x) * (std::clamp(end.y, top, bottom) - from.y) / (to.y - from.y);
      };
      left = std::min({left, xNear(from), xNear(to)});
      right = std::max({right, xNear(from), xNear(to)});
    }
    visit(y, Run{texelAt(left - 0.5), texelAt(right + 0.5) + 1});
  }
}

struct Chart {
  // Its texels, in coordinates of its own: a run for each row from `top`.
  int32_t top = 0;
  std::vector<Run> rows;
  // What packing adds to those coordinates.
  int32_t x = 0;
  int32_t y = 0;
};

// `chartOf` numbers the charts of the triangles from 0, without gaps. `points` are those of the vertices, in
// texels. Throws LimitExceeded if the charts cannot fit `mostTexels`.
std::vector<Chart> outlineCharts(std::span<const uint32_t> corners, std::span<const Vec3> points,
                                 std::span<const uint32_t> chartOf, uint64_t mostTexels);

struct Extent {
  size_t width = 0;
  size_t height = 0;

  [[nodiscard]] size_t area() const { return width * height; }
};

// Slides each chart against the outline of those before it (Lévy et al., 2002), with a gap that suits their
// size. None is turned, so normal maps stay right. The sides are multiples of 4, as block compression needs.
Extent pack(std::span<Chart> charts);

// Throws LimitExceeded if there are too many.
void checkTexels(uint64_t texels, uint64_t mostTexels);

}  // namespace meshlode::tiles
