#include "core/raster/project.h"

#include <cmath>

#include "core/raster/splat.h"

namespace meshlode::raster {
namespace {

using mesh::Mode;

// Lines and points win against the surface that they lie on.
constexpr float kOutlineBias = 1.001F;

// Adding and subtracting this rounds to the grid, without the call that rounding takes on some processors.
constexpr double kRounder = 0x1.8p52 / kSubpixels;

float snap(double coordinate) { return static_cast<float>(coordinate + kRounder - kRounder); }

// From 0 to 1 by the golden ratio: evenly, and out of step with the rows of any scanner.
double scatter(size_t number) { return static_cast<uint32_t>(number * 0x9E3779B9U) * 0x1p-32; }

// Most triangles of a large scene fall between the samples of one pixel.
bool missesSamples(const Extent& extent) {
  const auto x = static_cast<float>(static_cast<int>(extent.left));
  const auto y = static_cast<float>(static_cast<int>(extent.top));
  if (extent.right >= x + 1 || extent.bottom >= y + 1) return false;
  int hits = 0;
  for (size_t s = 0; s < kSamples; ++s) {
    hits |= int{x + kSampleX[s] >= extent.left} & int{x + kSampleX[s] <= extent.right} &
            int{y + kSampleY[s] >= extent.top} & int{y + kSampleY[s] <= extent.bottom};
  }
  return hits == 0;
}

class Projector {
 public:
  Projector(const Run& run, const Stage& stage, std::vector<Triangle>& triangles)
      : run_(run),
        topology_(run.model->topology),
        camera_(stage.camera),
        width_(stage.width()),
        height_(stage.height()),
        triangles_(triangles) {}

  void addTriangles() {
    const Array<uint32_t> vertices(3 * run_.count);
    topology_.readTriangles(run_.first, vertices.span());
    const Sides sides = run_.model->material->sides;
    const bool clockwise = run_.toView.mirrors() != (sides == Sides::Back);
    for (size_t i = 0; i < run_.count; ++i) {
      Triangle triangle{{}, &run_, run_.first + i};
      auto& [a, b, c] = triangle.corners;
      if (!place(vertices[3 * i], a) || !place(vertices[3 * i + 1], b) || !place(vertices[3 * i + 2], c))
        continue;
      if (sides == Sides::Both || (triangle.signedSize() > 0) == clockwise) keep(triangle);
    }
  }

  void addLines() {
    const size_t stride = topology_.mode == Mode::Lines ? 2 : 1;
    const size_t start = run_.first * stride;
    const Array<uint32_t> vertices((run_.count - 1) * stride + 2);
    const size_t stored = std::min(vertices.size(), topology_.indexCount() - start);
    topology_.readIndices(start, vertices.span().first(stored));
    // A loop ends where it began.
    topology_.readIndices(0, vertices.span().subspan(stored));
    for (size_t i = 0; i < run_.count; ++i) {
      Corner from{};
      Corner to{};
      if (place(vertices[i * stride], from) && place(vertices[i * stride + 1], to))
        addStroke(from, to, camera_.lineWidth);
    }
  }

  void addPoints() {
    const Array<uint32_t> vertices(run_.count);
    topology_.readIndices(run_.first, vertices.span());
    for (size_t i = 0; i < run_.count; ++i) {
      Corner point{};
      if (scatter(run_.first + i) < camera_.pointShare && place(vertices[i], point))
        addStroke(point, point, camera_.pointSize);
    }
  }

 private:
  bool place(uint32_t vertex, Corner& corner) const {
    const mesh::Vec3 point = run_.toView.point(run_.model->positions.vec3(vertex));
    const double nearness = -1 / point.z;
    const double x = point.x * nearness * camera_.focalLength;
    const double y = point.y * nearness * camera_.focalLength;
    if (!(nearness > 1e-30 && nearness < 1e30 && std::abs(x) < width_ && std::abs(y) < height_)) return false;
    corner = {snap(width_ / 2 + x), snap(height_ / 2 - y), static_cast<float>(nearness), vertex};
    return true;
  }

  // A rectangle that reaches half its width beyond the two ends.
  void addStroke(const Corner& from, const Corner& to, double width) {
    const mesh::Vec3 along = mesh::normalize({to.x - from.x, to.y - from.y, 0}, {1, 0, 0}) * (width / 2);
    const auto moved = [&](const Corner& end, double forward, double sideways) {
      return Corner{snap(end.x + along.x * forward - along.y * sideways),
                    snap(end.y + along.y * forward + along.x * sideways), end.nearness * kOutlineBias,
                    end.vertex};
    };
    const Corner start = moved(from, -1, -1);
    const Corner opposite = moved(to, 1, 1);
    keep({{start, moved(to, 1, -1), opposite}, &run_, 0});
    keep({{start, opposite, moved(from, -1, 1)}, &run_, 0});
  }

  void keep(const Triangle& triangle) {
    if (triangle.signedSize() != 0 && !missesSamples(Extent(triangle))) triangles_.push_back(triangle);
  }

  const Run& run_;
  const mesh::Topology& topology_;
  const Camera& camera_;
  double width_;
  double height_;
  std::vector<Triangle>& triangles_;
};

}  // namespace

mesh::Matrix viewOf(const Model& model, size_t instance, const Camera& camera) {
  const auto world = mesh::Matrix::fromColumns(&model.matrices[instance * mesh::kMatrixSize]);
  const mesh::Matrix& view = camera.view;
  return {view.direction(world.x), view.direction(world.y), view.direction(world.z),
          view.point(world.translation)};
}

void project(const Run& run, const Stage& stage, std::vector<Triangle>& triangles) {
  if (run.model->splats) return projectSplats(run, stage, triangles);
  Projector projector(run, stage, triangles);
  if (run.model->topology.hasTriangles()) return projector.addTriangles();
  if (run.model->topology.mode == Mode::Points) return projector.addPoints();
  projector.addLines();
}

}  // namespace meshlode::raster
