#include "core/raster/splat.h"

#include <cmath>

namespace meshlode::raster {
namespace {

using mesh::Vec3;

// The spherical harmonic of degree 0.
constexpr float kConstantHarmonic = 0.28209479F;
// A splat ends at three standard deviations.
constexpr double kCutoffSquared = 9;
// The variance of a pixel, which keeps tiny splats from falling between two.
constexpr double kPixelVariance = 0.2;
constexpr double kFaintest = 1.0 / 255;

struct Ellipse {
  // In pixels from the top left.
  double x, y;
  // The covariance.
  double xx, xy, yy;
  double opacity;
  double nearness;

  [[nodiscard]] double determinant() const { return xx * yy - xy * xy; }
  // In standard deviations, squared: where it gets too faint to see.
  [[nodiscard]] double limit() const { return std::min(kCutoffSquared, 2 * std::log(opacity / kFaintest)); }
};

Vec3 rotated(Vec3 vector, const float* quaternion) {
  const Vec3 axis{quaternion[0], quaternion[1], quaternion[2]};
  const double w = quaternion[3];
  const double square = dot(axis, axis) + w * w;
  return square > 0 ? vector + cross(axis, cross(axis, vector) + vector * w) * (2 / square) : vector;
}

Ellipse ellipseOf(const Run& run, const Splats& splats, uint32_t vertex, const Stage& stage) {
  const Vec3 centre = run.toView.point(run.model->positions.vec3(vertex));
  const double nearness = -1 / centre.z;
  const double zoom = stage.camera.focalLength * nearness;
  Ellipse ellipse{stage.width() / 2 + centre.x * zoom,
                  stage.height() / 2 - centre.y * zoom,
                  0,
                  0,
                  0,
                  saturate(*splats.opacities[vertex]),
                  nearness};
  const Vec3 scale = splats.scales.vec3(vertex);
  for (const Vec3 own : {Vec3{scale.x, 0, 0}, Vec3{0, scale.y, 0}, Vec3{0, 0, scale.z}}) {
    const Vec3 axis = run.toView.direction(rotated(own, splats.rotations[vertex]));
    const double x = (axis.x + centre.x * nearness * axis.z) * zoom;
    const double y = -(axis.y + centre.y * nearness * axis.z) * zoom;
    ellipse.xx += x * x;
    ellipse.xy += x * y;
    ellipse.yy += y * y;
  }
  ellipse.xx += kPixelVariance;
  ellipse.yy += kPixelVariance;
  return ellipse;
}

}  // namespace

void projectSplats(const Run& run, const Stage& stage, std::vector<Triangle>& boxes) {
  if (!run.model->splats) return;
  const Array<uint32_t> vertices(run.count);
  run.model->topology.readIndices(run.first, vertices.span());
  for (const uint32_t vertex : vertices) {
    const Ellipse ellipse = ellipseOf(run, *run.model->splats, vertex, stage);
    // Strays that the framing left out must not hang before the lens.
    const bool inFront = ellipse.nearness > 1e-30 && ellipse.nearness * stage.camera.nearest < 1.1;
    if (!inFront || !(ellipse.nearness < 1e30 && ellipse.opacity > kFaintest && ellipse.determinant() > 0))
      continue;
    const double across = std::sqrt(ellipse.limit() * ellipse.xx);
    const double down = std::sqrt(ellipse.limit() * ellipse.yy);
    const double left = std::max(ellipse.x - across, 0.0);
    const double right = std::min(ellipse.x + across, stage.width());
    const double top = std::max(ellipse.y - down, 0.0);
    const double bottom = std::min(ellipse.y + down, stage.height());
    if (!(left < right && top < bottom)) continue;
    const auto corner = [&](double x, double y) {
      return Corner{static_cast<float>(x), static_cast<float>(y), static_cast<float>(ellipse.nearness),
                    vertex};
    };
    boxes.push_back({{corner(left, top), corner(right, top), corner(left, bottom)}, &run, 0});
  }
}

void fillSplat(const Triangle& box, size_t firstRow, size_t lastRow, const Stage& stage) {
  if (!box.run->model->splats) return;
  const Splats& splats = *box.run->model->splats;
  const Corner& corner = box.corners[0];
  const Ellipse ellipse = ellipseOf(*box.run, splats, corner.vertex, stage);
  const float* const harmonic = splats.harmonics[corner.vertex];
  const Color shade = Color{harmonic[0], harmonic[1], harmonic[2], 0} * kConstantHarmonic + grey(0.5F);
  Rgba color = splats.linear ? encode(shade) : bytesOf(shade);

  const Canvas& canvas = stage.canvas;
  const Extent extent(box);
  const double limit = ellipse.limit();
  const double scale = 1 / ellipse.determinant();
  const size_t right = pixelAt(extent.right, canvas.width());
  const size_t bottom = std::min(lastRow, pixelAt(extent.bottom, canvas.height()));
  for (size_t row = std::max(firstRow, pixelAt(extent.top, canvas.height())); row <= bottom; ++row) {
    for (size_t column = pixelAt(extent.left, canvas.width()); column <= right; ++column) {
      const double x = static_cast<double>(column) + 0.5 - ellipse.x;
      const double y = static_cast<double>(row) + 0.5 - ellipse.y;
      const double square = (ellipse.yy * x * x - 2 * ellipse.xy * x * y + ellipse.xx * y * y) * scale;
      if (!(square >= 0 && square < limit)) continue;
      color.a = toByte(static_cast<float>(ellipse.opacity) * std::exp(static_cast<float>(-square / 2)));
      canvas.addSplat(row * canvas.width() + column, corner.nearness, color);
    }
  }
}

}  // namespace meshlode::raster
