#include "core/raster/fill.h"

#include <cmath>
#include <optional>

#include "core/raster/shade.h"

namespace meshlode::raster {
namespace {

// Less than any step of an edge function.
constexpr double kTieBreak = 0.25 / (kSubpixels * kSubpixels);
// In wider triangles, it pays to work out where each row starts and ends.
constexpr size_t kNarrow = 4;

Edges edgesOf(const Triangle& triangle) {
  const double sign = triangle.signedSize() > 0 ? 1 : -1;
  Edges edges;
  for (size_t i = 0; i < 3; ++i) {
    const Corner& from = triangle.corners[(i + 1) % 3];
    const Corner& to = triangle.corners[(i + 2) % 3];
    const double perX = (double{from.y} - to.y) * sign;
    const double perY = (double{to.x} - from.x) * sign;
    edges[i] = {perX, perY, -(perX * from.x + perY * from.y)};
  }
  return edges;
}

// The middle of the covered samples, which unlike that of the pixel is always inside the triangle.
struct Centroid {
  float x = 0;
  float y = 0;
};

constexpr auto kCentroids = [] {
  std::array<Centroid, size_t{1} << kSamples> table{};
  for (size_t samples = 1; samples < table.size(); ++samples) {
    const auto count = static_cast<float>(std::popcount(samples));
    for (size_t s = 0; s < kSamples; ++s) {
      if ((samples >> s & 1) == 0) continue;
      table[samples].x += kSampleX[s] / count;
      table[samples].y += kSampleY[s] / count;
    }
  }
  return table;
}();

class Filler {
 public:
  Filler(const Triangle& triangle, const Stage& stage, Pass pass)
      : triangle_(triangle), stage_(stage), canvas_(stage.canvas), pass_(pass), edges_(edgesOf(triangle)) {
    const double scale = 1 / std::abs(triangle.signedSize());
    for (size_t i = 0; i < 3; ++i) {
      const Plane& edge = edges_[i];
      const bool ownsTies = edge.perX > 0 || (edge.perX == 0 && edge.perY > 0);
      for (size_t s = 0; s < kSamples; ++s)
        offsets_[i][s] =
            edge.perX * kSampleX[s] + edge.perY * kSampleY[s] + (ownsTies ? kTieBreak : -kTieBreak);
      const double weight = triangle.corners[i].nearness * scale;
      nearness_.perX += edge.perX * weight;
      nearness_.perY += edge.perY * weight;
    }
    const Corner& first = triangle.corners[0];
    nearness_.atOrigin = first.nearness - nearness_.at(first.x, first.y);
  }

  void fillRow(size_t row, size_t left, size_t right) {
    if (right - left > kNarrow) narrow(static_cast<double>(row), left, right);
    for (size_t column = left; column <= right; ++column) fillPixel(column, row);
  }

 private:
  void narrow(double y, size_t& left, size_t& right) const {
    for (const Plane& edge : edges_) {
      if (edge.perX == 0) continue;
      const double crossing = -edge.at(0, edge.perY > 0 ? y + 1 : y) / edge.perX;
      if (edge.perX > 0) left = std::max(left, pixelAt(crossing, canvas_.width()));
      if (edge.perX < 0) right = std::min(right, pixelAt(crossing, canvas_.width()));
    }
  }

  [[nodiscard]] Coverage covered(double x, double y) const {
    const double a = edges_[0].at(x, y);
    const double b = edges_[1].at(x, y);
    const double c = edges_[2].at(x, y);
    Coverage samples = 0;
    for (size_t s = 0; s < kSamples; ++s)
      samples |= Coverage{std::min(a + offsets_[0][s], std::min(b + offsets_[1][s], c + offsets_[2][s])) > 0}
                 << s;
    return samples;
  }

  void fillPixel(size_t column, size_t row) {
    const auto x = static_cast<double>(column);
    const auto y = static_cast<double>(row);
    Coverage samples = covered(x, y);
    if (samples == 0) return;

    const size_t pixel = row * canvas_.width() + column;
    Nearness nearness;
    for (size_t s = 0; s < kSamples; ++s)
      nearness[s] = static_cast<float>(nearness_.at(x + kSampleX[s], y + kSampleY[s]));
    samples &= canvas_.visible(pixel, nearness);
    if (samples == 0) return;

    if (pass_ == Pass::Depth) return canvas_.reserve(pixel, samples, nearness);
    if (!shader_) shader_.emplace(triangle_, edges_, stage_);
    samples = shader_->unmasked(x, y, samples);
    if (samples == 0) return;
    const Centroid centre = kCentroids[samples];
    canvas_.paint(pixel, samples, nearness, shader_->fragmentAt(x + centre.x, y + centre.y));
  }

  const Triangle& triangle_;
  const Stage& stage_;
  const Canvas& canvas_;
  Pass pass_;
  Edges edges_;
  // What each edge function gains from the corner of a pixel to each sample.
  std::array<std::array<double, kSamples>, 3> offsets_;
  Plane nearness_;
  // Made when a first sample shows, so that hidden triangles cost no look at their attributes.
  std::optional<Shader> shader_;
};

}  // namespace

void fill(const Triangle& triangle, size_t firstRow, size_t lastRow, const Stage& stage, Pass pass) {
  const Canvas& canvas = stage.canvas;
  const Extent extent(triangle);
  const size_t left = pixelAt(extent.left, canvas.width());
  const size_t right = pixelAt(extent.right, canvas.width());
  const size_t bottom = std::min(lastRow, pixelAt(extent.bottom, canvas.height()));
  Filler filler(triangle, stage, pass);
  for (size_t row = std::max(firstRow, pixelAt(extent.top, canvas.height())); row <= bottom; ++row)
    filler.fillRow(row, left, right);
}

}  // namespace meshlode::raster
