#include "core/raster/reach.h"

#include <mutex>
#include <vector>

#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::raster {
namespace {

using mesh::kGrain;

// Splats are judged by this many at most, of which this share may be strays in each direction.
constexpr size_t kJudgedSplats = size_t{1} << 15;
constexpr double kStrayShare = 0.02;
// A stray lies farther beyond the others than this share of their extent.
constexpr double kStrayDistance = 0.25;
// In standard deviations.
constexpr double kSplatRadius = 2;

// Empty if all are. Animators hide a part by scaling its joint to zero, which collapses its triangles.
Array<uint8_t> markUsed(const mesh::Topology& topology, const mesh::FloatAttribute& points) {
  const bool triangles = topology.hasTriangles();
  if (!triangles && !topology.indices) return {};
  auto used = Array<uint8_t>::zeroed(topology.vertexCount);
  const size_t corners = triangles ? 3 : 1;
  const size_t count = triangles ? topology.triangleCount() : topology.indexCount();
  const Array<uint32_t> indices(corners * std::min(kGrain, count));
  const auto coincide = [&](uint32_t a, uint32_t b) {
    return points[a][0] + points[a][2] == points[b][0] + points[b][2] && points.vec3(a) == points.vec3(b);
  };
  for (size_t first = 0; first < count; first += kGrain) {
    checkpoint();
    const std::span<uint32_t> piece = indices.span().first(corners * std::min(kGrain, count - first));
    if (!triangles) {
      topology.readIndices(first, piece);
      for (const uint32_t index : piece) used[index] = 1;
      continue;
    }
    topology.readTriangles(first, piece);
    for (size_t at = 0; at < piece.size(); at += 3) {
      const uint32_t a = piece[at];
      const uint32_t b = piece[at + 1];
      const uint32_t c = piece[at + 2];
      if (!coincide(a, b) || !coincide(a, c)) used[a] = used[b] = used[c] = 1;
    }
  }
  return used;
}

// Turns the directions into the instance's own space, which spares transforming each vertex.
class InstanceReach {
 public:
  InstanceReach(const mesh::Matrix& matrix, const Directions& directions) {
    for (size_t i = 0; i < kDirections; ++i) {
      x_[i] = dot(directions[i], matrix.x);
      y_[i] = dot(directions[i], matrix.y);
      z_[i] = dot(directions[i], matrix.z);
      offset_[i] = dot(directions[i], matrix.translation);
    }
  }

  void add(mesh::Vec3 point) {
    if (!isFinite(point)) return;
    for (size_t i = 0; i < kDirections; ++i)
      local_.along[i] = std::max(local_.along[i], x_[i] * point.x + y_[i] * point.y + z_[i] * point.z);
  }

  // An instance whose matrix overflows is left out.
  [[nodiscard]] Reach inWorld() const {
    Reach world;
    for (size_t i = 0; i < kDirections; ++i) {
      world.along[i] = local_.along[i] + offset_[i];
      if (!std::isfinite(world.along[i])) return {};
    }
    return world;
  }

 private:
  std::array<double, kDirections> x_{}, y_{}, z_{}, offset_{};
  Reach local_;
};

}  // namespace

Reach reachOf(const mesh::Topology& topology, const mesh::Attribute& positions,
              std::span<const double> matrices, const Directions& directions) {
  const mesh::FloatAttribute points(positions, 3);
  const Array<uint8_t> used = markUsed(topology, points);
  const size_t count = points.count();
  Reach total;
  std::mutex mutex;
  // Over the vertices of all instances, laid end to end.
  parallelRanges(checkedMultiply(count, matrices.size() / mesh::kMatrixSize), kGrain,
                 [&](size_t at, size_t end) {
                   Reach piece;
                   while (at < end) {
                     InstanceReach instance(
                         mesh::Matrix::fromColumns(&matrices[at / count * mesh::kMatrixSize]), directions);
                     for (size_t vertex = at % count; vertex < count && at < end; ++vertex, ++at)
                       if (used.empty() || used[vertex] != 0) instance.add(points.vec3(vertex));
                     piece.add(instance.inWorld());
                   }
                   const std::scoped_lock lock(mutex);
                   total.add(piece);
                 });
  return total;
}

Reach reachOfSplats(const mesh::Attribute& positions, const mesh::FloatAttribute& scales,
                    std::span<const double> matrices, const Directions& directions) {
  const mesh::FloatAttribute points(positions, 3);
  Reach total;
  std::vector<double> distances;
  for (size_t at = 0; at + mesh::kMatrixSize <= matrices.size(); at += mesh::kMatrixSize) {
    checkpoint();
    const auto matrix = mesh::Matrix::fromColumns(&matrices[at]);
    const double zoom = std::max({length(matrix.x), length(matrix.y), length(matrix.z)});
    Reach all;
    Reach most;
    for (size_t i = 0; i < kDirections; ++i) {
      distances.clear();
      for (size_t splat = 0; splat < points.count(); splat += 1 + points.count() / kJudgedSplats) {
        const mesh::Vec3 scale = scales.vec3(splat);
        const double radius = kSplatRadius * zoom * std::max({scale.x, scale.y, scale.z});
        const double distance = dot(directions[i], matrix.point(points.vec3(splat))) + radius;
        if (std::isfinite(distance)) distances.push_back(distance);
      }
      if (distances.empty()) continue;
      const auto last =
          distances.end() - 1 - static_cast<ptrdiff_t>(static_cast<double>(distances.size()) * kStrayShare);
      std::ranges::nth_element(distances, last);
      most.along[i] = *last;
      all.along[i] = *std::max_element(last, distances.end());
    }
    for (size_t i = 0; i < kDirections; ++i) {
      const double extent = std::abs(most.along[i] + most.along[i ^ 1]);
      if (all.along[i] > most.along[i] + kStrayDistance * extent) all.along[i] = most.along[i] + 0.1 * extent;
    }
    total.add(all);
  }
  return total;
}

}  // namespace meshlode::raster
