#include "core/raster/creases.h"

#include <numbers>

#include "core/runtime/thread_pool.h"

namespace meshlode::raster {
namespace {

using mesh::Vec3;

// How far a surface shades another, as a share of the picture's side.
constexpr double kCreaseRadius = 0.09;
constexpr size_t kHorizons = 4;
constexpr size_t kStepsToHorizon = 6;
// The pixels of a square of this side each look in other directions, and then share what they saw.
constexpr int kPatternSide = 4;
constexpr size_t kPatterns = size_t{kPatternSide} * kPatternSide;
// The sine of a horizon so low that it is only the next facet of a round surface.
constexpr float kLowHorizon = 0.12F;
constexpr float kDeepestShade = 0.85F;
constexpr size_t kCreaseRows = 8;
// The sample whose depth stands for its pixel.
constexpr size_t kMiddleSample = 3;

struct Offset {
  int x;
  int y;
};

using Pattern = std::array<std::array<Offset, kStepsToHorizon>, kHorizons>;

std::array<Pattern, kPatterns> patternsWithin(double radius) {
  std::array<Pattern, kPatterns> patterns{};
  for (size_t i = 0; i < kPatterns; ++i) {
    for (size_t horizon = 0; horizon < kHorizons; ++horizon) {
      const double turn =
          static_cast<double>(horizon * kPatterns + i * 7 % kPatterns) / (kHorizons * kPatterns);
      const double start = (static_cast<double>((i * 5 + horizon * 4) % kPatterns) + 0.5) / kPatterns;
      for (size_t step = 0; step < kStepsToHorizon; ++step) {
        // Closer together near the pixel, for fine creases.
        const double share = (static_cast<double>(step) + start) / kStepsToHorizon;
        const double distance = 1 + radius * share * share;
        const double angle = 2 * std::numbers::pi * turn;
        patterns[i][horizon][step] = {static_cast<int>(std::lround(distance * std::cos(angle))),
                                      static_cast<int>(std::lround(distance * std::sin(angle)))};
      }
    }
  }
  return patterns;
}

class CreaseFinder {
 public:
  explicit CreaseFinder(const Stage& stage)
      : stage_(stage),
        layers_(stage.canvas.layers()),
        width_(static_cast<int>(stage.canvas.width())),
        height_(static_cast<int>(stage.canvas.height())),
        radius_(kCreaseRadius * std::sqrt(stage.width() * stage.height())),
        patterns_(patternsWithin(radius_)),
        distances_(layers_.solid.size()),
        occlusions_(layers_.solid.size()) {}

  void run() {
    forPixels([&](int, int, size_t pixel) {
      const float nearness = layers_.solid[pixel].nearness[kMiddleSample];
      distances_[pixel] = nearness > 0 ? 1 / nearness : 0;
    });
    forPixels([&](int x, int y, size_t pixel) {
      occlusions_[pixel] = distances_[pixel] > 0 && layers_.creases[pixel] > 0 ? occlusionAt(x, y) : -1;
    });
    forPixels([&](int x, int y, size_t pixel) {
      if (layers_.creases[pixel] > 0) darken(x, y, pixel);
    });
  }

 private:
  template <typename Visit>
  void forPixels(const Visit& visit) const {
    parallelRanges(stage_.canvas.height(), kCreaseRows, [&](size_t begin, size_t end) {
      for (auto y = static_cast<int>(begin); y < static_cast<int>(end); ++y)
        for (int x = 0; x < width_; ++x) visit(x, y, indexOf(x, y));
    });
  }

  [[nodiscard]] size_t indexOf(int x, int y) const {
    return static_cast<size_t>(y) * stage_.canvas.width() + static_cast<size_t>(x);
  }

  // Zero where there is nothing.
  [[nodiscard]] float distanceAt(int x, int y) const {
    return x >= 0 && y >= 0 && x < width_ && y < height_ ? distances_[indexOf(x, y)] : 0;
  }

  [[nodiscard]] Vec3 pointAt(int x, int y) const { return stage_.rayThrough(x, y) * distanceAt(x, y); }

  // Along the surface, towards the side on which it goes on straighter, so as not to cross an edge.
  [[nodiscard]] Vec3 tangentAt(int x, int y, Offset step) const {
    const auto at = [&](int steps) { return distanceAt(x + steps * step.x, y + steps * step.y); };
    const auto bend = [&](int sign) {
      return at(sign) > 0 ? std::abs(2 * at(sign) - at(2 * sign) - at(0)) : 1e30F;
    };
    const int sign = bend(1) <= bend(-1) ? 1 : -1;
    return (pointAt(x + sign * step.x, y + sign * step.y) - pointAt(x, y)) * sign;
  }

  [[nodiscard]] float occlusionAt(int x, int y) const {
    const Vec3 point = pointAt(x, y);
    const Vec3 normal = normalize(cross(tangentAt(x, y, {0, 1}), tangentAt(x, y, {1, 0})), {0, 0, 1});
    const Vec3 ray = stage_.rayThrough(x, y);
    const double pixel = 1 / stage_.camera.focalLength;
    // Twice as far as it looks across the picture, since a wall may rise towards the camera.
    const double range = 2 * radius_ * pixel * point.z;
    const double fade = 1 / (range * range);
    const int pattern = y % kPatternSide * kPatternSide + x % kPatternSide;
    double sum = 0;
    for (const auto& steps : patterns_[static_cast<size_t>(pattern)]) {
      double horizon = 0;
      for (const Offset step : steps) {
        const float distance = distanceAt(x + step.x, y + step.y);
        const Vec3 toOther = Vec3{ray.x + step.x * pixel, ray.y - step.y * pixel, -1} * distance - point;
        const double square = dot(toOther, toOther);
        const double rise = dot(toOther, normal);
        if (rise * std::abs(rise) > kLowHorizon * kLowHorizon * square && square * fade < 1)
          horizon = std::max(horizon, (rise / std::sqrt(square) - kLowHorizon) * (1 - square * fade));
      }
      sum += horizon;
    }
    return static_cast<float>(sum) / (kHorizons * (1 - kLowHorizon));
  }

  // The mean over a whole pattern of the pixels that are at about this distance.
  [[nodiscard]] float smoothedAt(int x, int y, float distance, float tolerance) const {
    float sum = 0;
    float total = 1e-6F;
    for (int row = std::max(y - 2, 0); row <= std::min(y + 2, height_ - 1); ++row) {
      for (int column = std::max(x - 2, 0); column <= std::min(x + 2, width_ - 1); ++column) {
        const size_t other = indexOf(column, row);
        if (occlusions_[other] < 0 || !(std::abs(distances_[other] - distance) < tolerance)) continue;
        const float weight = (std::abs(row - y) == 2 ? 0.5F : 1) * (std::abs(column - x) == 2 ? 0.5F : 1);
        sum += weight * occlusions_[other];
        total += weight;
      }
    }
    return sum / total;
  }

  void darken(int x, int y, size_t pixel) const {
    Pixel& samples = layers_.solid[pixel];
    const float strength = static_cast<float>(layers_.creases[pixel]) / 255;
    float known = 0;
    float light = 1;
    for (size_t s = 0; s < kSamples; ++s) {
      if (!(samples.nearness[s] > 0)) continue;
      const float distance = 1 / samples.nearness[s];
      const float tolerance = 8 * distance / static_cast<float>(stage_.camera.focalLength);
      if (std::abs(distance - known) > tolerance) {
        known = distance;
        const float open = saturate(1 - smoothedAt(x, y, distance, tolerance));
        light = 1 - strength * kDeepestShade * (1 - open * open * open);
      }
      if (light < 1) samples.colors[s] = encode(decode(samples.colors[s]) * Color{light, light, light, 1});
    }
  }

  const Stage& stage_;
  const Layers& layers_;
  int width_;
  int height_;
  // In pixels.
  double radius_;
  std::array<Pattern, kPatterns> patterns_;
  Array<float> distances_;
  // From 0 to 1, or negative where it is not known.
  Array<float> occlusions_;
};

}  // namespace

void darkenCreases(const Stage& stage) {
  if (!stage.canvas.layers().creases.empty()) CreaseFinder(stage).run();
}

}  // namespace meshlode::raster
