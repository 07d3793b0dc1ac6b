#include "core/raster/reach.h"

#include <mutex>

#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::raster {
namespace {

using mesh::kGrain;

// Empty if all are.
Array<uint8_t> markUsed(const mesh::Topology& topology) {
  if (!topology.indices) return {};
  auto used = Array<uint8_t>::zeroed(topology.vertexCount);
  const Array<uint32_t> indices(std::min(kGrain, topology.indexCount()));
  for (size_t first = 0; first < topology.indexCount(); first += kGrain) {
    checkpoint();
    const std::span<uint32_t> piece = indices.span().first(std::min(kGrain, topology.indexCount() - first));
    topology.readIndices(first, piece);
    for (const uint32_t index : piece) used[index] = 1;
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
  const Array<uint8_t> used = markUsed(topology);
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

}  // namespace meshlode::raster
