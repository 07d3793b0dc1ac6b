#include "core/precision/extent.h"

#include <algorithm>
#include <array>

#include "core/runtime/task.h"

namespace meshlode::precision {

using mesh::Box;
using mesh::Matrix;
using mesh::Vec3;

namespace {

// A flag for each vertex.
Array<uint8_t> usedVertices(const mesh::Topology& topology) {
  Array<uint8_t> used(topology.vertexCount, topology.indices ? 0 : 1);
  std::array<uint32_t, 4096> block{};
  for (size_t first = 0; topology.indices && first < topology.indexCount(); first += block.size()) {
    const std::span<uint32_t> indices(block.data(), std::min(block.size(), topology.indexCount() - first));
    topology.readIndices(first, indices);
    uint8_t* const flags = used.data();
    for (const uint32_t index : indices) flags[index] = 1;
  }
  return used;
}

// The vertices that lie furthest each way along each axis.
std::array<Vec3, 6> outermostVertices(const mesh::FloatAttribute& positions, std::span<const uint8_t> used) {
  std::array<size_t, 6> outermost{};
  outermost.fill(static_cast<size_t>(std::ranges::find(used, 1) - used.begin()));
  for (size_t vertex = 0; vertex < positions.count(); ++vertex) {
    for (size_t axis = 0; axis < 3 && used[vertex] != 0; ++axis) {
      if (positions[vertex][axis] < positions[outermost[axis]][axis]) outermost[axis] = vertex;
      if (positions[vertex][axis] > positions[outermost[axis + 3]][axis]) outermost[axis + 3] = vertex;
    }
  }
  std::array<Vec3, 6> points;
  std::ranges::transform(outermost, points.begin(), [&](size_t vertex) { return positions.vec3(vertex); });
  return points;
}

}  // namespace

Box innerBounds(const mesh::Topology& topology, const mesh::FloatAttribute& positions,
                std::span<const double> matrices) {
  Box box;
  if (topology.indexCount() == 0 || matrices.size() < mesh::kMatrixSize) return box;
  const Array<uint8_t> used = usedVertices(topology);
  const Matrix first = Matrix::fromColumns(matrices.data());
  for (size_t vertex = 0; vertex < positions.count(); ++vertex) {
    if (used[vertex] != 0) box.addIfFinite(first.point(positions.vec3(vertex)));
  }
  if (matrices.size() == mesh::kMatrixSize) return box;
  const std::array<Vec3, 6> outermost = outermostVertices(positions, used.span());
  for (size_t at = mesh::kMatrixSize; at + mesh::kMatrixSize <= matrices.size(); at += mesh::kMatrixSize) {
    const Matrix matrix = Matrix::fromColumns(&matrices[at]);
    for (const Vec3 point : outermost) box.addIfFinite(matrix.point(point));
  }
  return box;
}

Box skinnedBounds(const mesh::Attribute& positions, const deform::Skin& skin) {
  Box box;
  for (size_t begin = 0; begin < positions.count; begin += deform::kBlockVertices) {
    checkpoint();
    const size_t end = std::min(begin + deform::kBlockVertices, positions.count);
    const Array<float> moved = mesh::dequantize(positions.slice(begin, end));
    try {
      deform::SkinBlock(skin, begin, end).apply(mesh::Role::Position, moved.span(), 3);
    } catch (const Error& error) {
      if (error.code != ErrorCode::IndexOutOfRange) throw;
      continue;
    }
    for (size_t at = 0; at < moved.size(); at += 3)
      box.addIfFinite({moved[at], moved[at + 1], moved[at + 2]});
  }
  return box;
}

std::map<uint32_t, Box> jointBounds(const mesh::FloatAttribute& positions,
                                    std::span<const deform::JointSet> sets) {
  std::map<uint32_t, Box> boxes;
  for (const deform::JointSet& set : sets) {
    const mesh::FloatAttribute joints(set.joints, 4);
    const mesh::FloatAttribute weights(set.weights, 4);
    for (size_t vertex = 0; vertex < positions.count(); ++vertex) {
      if (vertex % mesh::kGrain == 0) checkpoint();
      for (size_t k = 0; k < 4; ++k) {
        const float joint = joints[vertex][k];
        if (weights[vertex][k] > 0 && joint >= 0 && joint < 0x1p31F)
          boxes[static_cast<uint32_t>(joint)].addIfFinite(positions.vec3(vertex));
      }
    }
  }
  return boxes;
}

double greatestLength(const mesh::FloatAttribute& vectors) {
  double square = 0;
  for (size_t vertex = 0; vertex < vectors.count(); ++vertex) {
    const Vec3 vector = vectors.vec3(vertex);
    if (isFinite(vector)) square = std::max(square, dot(vector, vector));
  }
  return std::sqrt(square);
}

}  // namespace meshlode::precision
