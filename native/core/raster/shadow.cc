#include "core/raster/shadow.h"

#include <vector>

#include "core/runtime/thread_pool.h"

namespace meshlode::raster {
namespace {

// Everything below `height` is blurred by a standard deviation of `blur`; both are shares of the softness.
struct Slice {
  double height;
  double blur;
  float darkness;
};

constexpr std::array kSlices{Slice{0.04, 0.025, 0.4F}, Slice{0.15, 0.07, 0.3F}, Slice{0.5, 0.16, 0.28F},
                             Slice{1.5, 0.3, 0.22F}, Slice{6, 0.42, 0.14F}};
// The shadow fades over this share of the picture at its edges, so that it is never cut off.
constexpr double kEdgeFade = 0.04;
constexpr size_t kShadowRows = 32;

struct FloorMap {
  [[nodiscard]] float at(double x, double y) const {
    if (!(x >= 0 && y >= 0 && x < static_cast<double>(width - 1) && y < static_cast<double>(height - 1)))
      return 0;
    const auto column = static_cast<size_t>(x);
    const auto row = static_cast<size_t>(y);
    const auto along = [&](size_t first) {
      return mix(cells[first], cells[first + 1], static_cast<float>(x - static_cast<double>(column)));
    };
    const size_t first = row * width + column;
    return mix(along(first), along(first + width), static_cast<float>(y - static_cast<double>(row)));
  }

  // A Gaussian blur down the columns, which come out as rows.
  [[nodiscard]] FloorMap blurredAndTurned(double deviation) const {
    std::vector<float> weights(height);
    float total = 0;
    for (size_t i = 0; i < height && static_cast<double>(i) <= 3 * deviation; ++i) {
      weights[i] = static_cast<float>(std::exp(-static_cast<double>(i * i) / (2 * deviation * deviation)));
      total += i == 0 ? weights[i] : 2 * weights[i];
    }
    FloorMap result{height, width, std::vector<float>(cells.size())};
    std::vector<float> sums(width);
    for (size_t row = 0; row < height; ++row) {
      std::ranges::fill(sums, 0.0F);
      for (size_t other = 0; other < height; ++other) {
        const float weight = weights[std::max(row, other) - std::min(row, other)];
        for (size_t x = 0; weight > 0 && x < width; ++x) sums[x] += weight * cells[other * width + x];
      }
      for (size_t x = 0; x < width; ++x) result.cells[x * height + row] = sums[x] / total;
    }
    return result;
  }

  size_t width;
  size_t height;
  std::vector<float> cells;
};

FloorMap shadowOf(const Slice& slice, const Floor& floor) {
  const Camera& camera = floor.fromBelow.camera;
  const Canvas& canvas = floor.fromBelow.canvas;
  FloorMap map{canvas.width(), canvas.height(), {}};
  const double perHeight = 1 / (slice.height * floor.softness);
  for (const Pixel& pixel : canvas.layers().solid) {
    float sum = 0;
    for (const float nearness : pixel.nearness)
      if (nearness > 0)
        sum += saturate(static_cast<float>(1.5 - (1.0 / nearness - camera.nearest) * perHeight));
    map.cells.push_back(sum * slice.darkness / kSamples);
  }
  const double deviation = std::max(0.7, slice.blur * floor.softness * camera.focalLength / camera.nearest);
  return map.blurredAndTurned(deviation).blurredAndTurned(deviation);
}

float edgeFade(double position, double side) {
  const float share =
      saturate(static_cast<float>((std::min(position, side - position) - 0.5) / (kEdgeFade * side)));
  return share * share * (3 - 2 * share);
}

}  // namespace

void addShadow(std::span<Rgba> picture, const Stage& stage, const Floor& floor) {
  std::vector<FloorMap> maps(kSlices.size());
  parallelFor(maps.size(), [&](size_t slice) { maps[slice] = shadowOf(kSlices[slice], floor); });
  FloorMap& shadow = maps[0];
  for (const FloorMap& map : std::span(maps).subspan(1))
    for (size_t i = 0; i < map.cells.size(); ++i) shadow.cells[i] += map.cells[i] * (1 - shadow.cells[i]);

  const Stage& below = floor.fromBelow;
  const mesh::Vec3 eye = floor.toBelow.translation;
  const double eyeHeight = -eye.z - below.camera.nearest;
  const double zoom = below.camera.focalLength / below.camera.nearest;
  const size_t width = stage.canvas.width();
  parallelRanges(stage.canvas.height(), kShadowRows, [&](size_t begin, size_t end) {
    for (size_t row = begin; row < end; ++row) {
      for (size_t column = 0; column < width; ++column) {
        Rgba& pixel = picture[row * width + column];
        const double x = static_cast<double>(column) + 0.5;
        const double y = static_cast<double>(row) + 0.5;
        const mesh::Vec3 ray = floor.toBelow.direction(stage.rayThrough(x, y));
        if (pixel.a == 255 || !(ray.z > 0 && eyeHeight > 0)) continue;
        const mesh::Vec3 spot = (eye + ray * (eyeHeight / ray.z)) * zoom;
        const float darkness =
            shadow.at((below.width() - 1) / 2 + spot.x, (below.height() - 1) / 2 - spot.y) *
            edgeFade(x, stage.width()) * edgeFade(y, stage.height());
        pixel = overAsStored(pixel, {0, 0, 0, toByte(darkness)});
      }
    }
  });
}

}  // namespace meshlode::raster
