#include "core/tiles/packing.h"

#include "core/runtime/task.h"

namespace meshlode::tiles {
namespace {

// More charts than this pack about as well at any height.
constexpr size_t kFewCharts = 500;
// What a row of a chart is taken to cost, before any is known.
constexpr uint64_t kLeastRowTexels = 4;

struct Shape {
  Chart* chart;
  int32_t left;
  int32_t width;
  int32_t height;
};

struct Spot {
  int32_t x = INT32_MAX;
  int32_t y = 0;
};

// For each row of the atlas, the first texel that is free from there on.
class Skyline {
 public:
  Skyline(int32_t height, int32_t gap) : free_(static_cast<size_t>(height), 0), gap_(gap) {}

  Spot place(const Shape& shape) {
    const int32_t last = static_cast<int32_t>(free_.size()) - shape.height;
    Spot best;
    // Just below the chart before, and then all over.
    if (next_ <= last) tryAt(shape, next_, best);
    for (int32_t y = 0; y < last; y += std::max(shape.height / 8, 2)) tryAt(shape, y, best);
    tryAt(shape, last, best);

    for (int32_t row = 0; row < shape.height; ++row) {
      const int32_t end = best.x + shape.chart->rows[static_cast<size_t>(row)].end - shape.left + gap_;
      for (int32_t y = std::max(best.y + row - gap_, 0); y <= best.y + row + gap_ && y < last + shape.height;
           ++y)
        free_[static_cast<size_t>(y)] = std::max(free_[static_cast<size_t>(y)], end);
    }
    next_ = best.y + shape.height + gap_;
    return best;
  }

 private:
  void tryAt(const Shape& shape, int32_t y, Spot& best) const {
    const int32_t* free = &free_[static_cast<size_t>(y)];
    int32_t x = 0;
    for (const Run& run : shape.chart->rows) {
      x = std::max(x, *free++ - (run.begin - shape.left));
      if (x >= best.x) return;
    }
    best = {x, y};
  }

  std::vector<int32_t> free_;
  int32_t gap_;
  int32_t next_ = 0;
};

// Between charts, for mipmaps and codecs: two texels unless that adds over 30%, and up to eight for 7%.
// `rim` is what a gap of one texel adds to their area.
int32_t gapFor(double area, double rim) {
  return static_cast<int32_t>(std::max(std::min(0.3 * area / rim, 2.0), std::min(0.07 * area / rim, 8.0)));
}

Extent packInto(std::span<const Shape> shapes, int32_t height, int32_t gap) {
  Skyline skyline(height, gap);
  Extent extent;
  const auto blocks = [](int32_t texels) { return static_cast<size_t>(texels + 3) / 4 * 4; };
  for (const Shape& shape : shapes) {
    checkpoint();
    const Spot spot = skyline.place(shape);
    shape.chart->x = spot.x - shape.left;
    shape.chart->y = spot.y - shape.chart->top;
    extent = {std::max(extent.width, blocks(spot.x + shape.width)),
              std::max(extent.height, blocks(spot.y + shape.height))};
  }
  return extent;
}

}  // namespace

void checkTexels(uint64_t texels, uint64_t mostTexels) {
  if (texels > mostTexels)
    fail(ErrorCode::LimitExceeded, "the texture of a tile would exceed limits.maxImagePixels (", mostTexels,
         ")");
}

std::vector<Chart> outlineCharts(std::span<const uint32_t> corners, std::span<const Vec3> points,
                                 std::span<const uint32_t> chartOf, uint64_t mostTexels) {
  std::vector<mesh::Box> boxes(size_t{std::ranges::max(chartOf)} + 1);
  for (size_t at = 0; at < corners.size(); ++at) boxes[chartOf[at / 3]].add(points[corners[at]]);
  std::vector<Chart> charts(boxes.size());
  uint64_t rows = 0;
  for (size_t i = 0; i < charts.size(); ++i) {
    charts[i].top = static_cast<int32_t>(std::floor(boxes[i].min.y - 0.5));
    const auto height = static_cast<size_t>(std::floor(boxes[i].max.y + 0.5) - charts[i].top + 1);
    rows += height;
    checkTexels(rows * kLeastRowTexels, mostTexels);
    charts[i].rows.resize(height);
  }
  for (size_t at = 0; at < corners.size(); at += 3) {
    if (at % 1024 == 0) checkpoint();
    Chart& chart = charts[chartOf[at / 3]];
    eachRunOf({points[corners[at]], points[corners[at + 1]], points[corners[at + 2]]},
              [&](int32_t y, Run run) {
                Run& row = chart.rows[static_cast<size_t>(y - chart.top)];
                row = {std::min(row.begin, run.begin), std::max(row.end, run.end)};
              });
  }
  return charts;
}

Extent pack(std::span<Chart> charts) {
  std::vector<Shape> shapes;
  double area = 0;
  double rim = 0;
  int32_t tallest = 0;
  for (Chart& chart : charts) {
    Run all;
    for (const Run& run : chart.rows) {
      all = {std::min(all.begin, run.begin), std::max(all.end, run.end)};
      area += run.end - run.begin;
    }
    const Shape& shape = shapes.emplace_back(
        Shape{&chart, all.begin, all.end - all.begin, static_cast<int32_t>(chart.rows.size())});
    rim += shape.width + shape.height;
    tallest = std::max(tallest, shape.height);
  }
  std::ranges::stable_sort(shapes, std::greater(),
                           [](const Shape& shape) { return std::pair(shape.width, shape.height); });

  const int32_t gap = gapFor(area, rim);
  const auto heightAt = [&](double factor) {
    return std::max(tallest, static_cast<int32_t>(factor * std::sqrt(area + gap * rim)));
  };
  if (shapes.size() > kFewCharts) return packInto(shapes, heightAt(1.1), gap);
  const std::array heights{heightAt(1.1), heightAt(1), heightAt(1.2), heightAt(0.85), heightAt(1.35)};
  std::array<size_t, heights.size()> areas{};
  std::ranges::transform(heights, areas.begin(),
                         [&](int32_t height) { return packInto(shapes, height, gap).area(); });
  return packInto(shapes, heights[static_cast<size_t>(std::ranges::min_element(areas) - areas.begin())], gap);
}

}  // namespace meshlode::tiles
