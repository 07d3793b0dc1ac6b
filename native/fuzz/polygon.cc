// Corners as pairs of signed bytes, which are apt to repeat and to line up. The parsers' targets are too
// small to reach the sweep.
#include <vector>

#include "core/formats/ears.h"
#include "core/formats/sweep.h"
#include "fuzz/model.h"

using namespace meshlode;
using formats::Point;

namespace {

// With such small whole numbers, areas are exact.
void requireCover(std::span<const Point> polygon, std::span<const uint32_t> triangles, bool mayOverlap) {
  fuzz::require(triangles.size() == 3 * (polygon.size() - 2));
  double missing = 0;
  for (size_t i = 2; i < polygon.size(); ++i) missing += turn(polygon[0], polygon[i - 1], polygon[i]);
  for (size_t i = 0; i < triangles.size(); i += 3) {
    const double area = turn(polygon[triangles[i]], polygon[triangles[i + 1]], polygon[triangles[i + 2]]);
    fuzz::require(area > 0 || mayOverlap);
    missing -= area;
  }
  fuzz::require(missing == 0);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto coordinate = [data](size_t at) { return static_cast<double>(load<int8_t>(data + at)); };
  std::vector<Point> polygon;
  for (size_t at = 0; at + 1 < size; at += 2) polygon.push_back({coordinate(at), coordinate(at + 1)});
  if (polygon.size() < 3) return 0;
  const std::vector<uint32_t> swept = formats::triangulateBySweep(polygon);
  if (!swept.empty()) requireCover(polygon, swept, false);
  requireCover(polygon, formats::EarClipper().triangulate(polygon), true);
  return 0;
}
