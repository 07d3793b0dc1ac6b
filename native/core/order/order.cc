#include "core/order/order.h"

#include <algorithm>
#include <vector>

#include "core/mesh/groups.h"
#include "core/mesh/partition.h"
#include "core/order/cell.h"
#include "core/order/hilbert.h"
#include "core/order/steps.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::order {
namespace {

using mesh::Attribute;
using mesh::FloatAttribute;

// Triangles or points. Smaller cells would stay in the processor's cache, but each border costs bytes.
constexpr size_t kItemsInCell = size_t{1} << 18;

// For each vertex, one of `cellCount` boxes that hold about as many vertices each.
Array<uint32_t> cellsOfVertices(const FloatAttribute& positions, size_t cellCount) {
  constexpr size_t kSamplesInCell = 256;
  std::vector<mesh::WeightedPoint> sample;
  for (uint64_t i = 0; i < cellCount * kSamplesInCell; ++i) {
    const mesh::Vec3 point = positions.vec3(spreadEvenly(i, positions.count()));
    if (isFinite(point)) sample.push_back({point});
  }
  const mesh::Partition partition = mesh::Partition::of(sample, cellCount);
  Array<uint32_t> cells(positions.count());
  parallelRanges(cells.size(), mesh::kGrain, [&](size_t begin, size_t end) {
    for (size_t vertex = begin; vertex < end; ++vertex)
      cells[vertex] = partition.cellOf(positions.vec3(vertex));
  });
  return cells;
}

// The triangles of each cell. Without positions, a cell is a run of triangles.
mesh::Buckets cutIntoCells(std::span<const uint32_t> corners, const Attribute* positions, size_t cellCount) {
  const Array<uint32_t> cellOf =
      positions ? cellsOfVertices(FloatAttribute(*positions, 3), cellCount) : Array<uint32_t>();
  const Array<uint32_t> cells(corners.size() / 3);
  parallelRanges(cells.size(), mesh::kGrain, [&](size_t begin, size_t end) {
    for (size_t triangle = begin; triangle < end; ++triangle) {
      const uint32_t* const vertices = &corners[3 * triangle];
      cells[triangle] = positions ? std::min({cellOf[vertices[0]], cellOf[vertices[1]], cellOf[vertices[2]]})
                                  : static_cast<uint32_t>(triangle / kItemsInCell);
    }
  });
  return {cells.span(), cellCount};
}

Order inOrderOfUse(Array<uint32_t> indices) {
  Array<uint32_t> vertices = mesh::compactVertices(indices.span());
  return {std::move(indices), std::move(vertices)};
}

Order orderCell(std::span<const uint32_t> corners, size_t vertexCount, const Attribute* positions, Goal goal,
                size_t variant) {
  if (goal == Goal::Cache) return inOrderOfUse(inFans(corners, vertexCount));
  Order best = inOrderOfUse(inSpirals(corners, vertexCount, positions, variant));
  if (variant != 0 || positions == nullptr) return best;
  // The direction of its rows can make a pipe or a turned shape half as large again, so that is worth the
  // time.
  for (Steps shortest = sampleSteps(best, *positions); shortest.hasPoorRows && ++variant < kVariantCount;) {
    Order order = inOrderOfUse(inSpirals(corners, vertexCount, positions, variant));
    if (const Steps steps = sampleSteps(order, *positions); steps.bits < shortest.bits) {
      shortest = steps;
      best = std::move(order);
    }
  }
  return best;
}

// The same for a part of a larger mesh, whose vertex numbers go into the result's `vertices`.
Order orderPart(Array<uint32_t> corners, const Attribute* positions, Goal goal, size_t variant) {
  const Order own = inOrderOfUse(std::move(corners));
  const Buffer gathered =
      positions && goal == Goal::Size ? gather(*positions, own.vertices.span()) : Buffer();
  Attribute ownPositions = positions ? *positions : Attribute();
  ownPositions.data = gathered.data();
  ownPositions.count = own.vertices.size();
  Order order = orderCell(own.indices.span(), own.vertices.size(),
                          gathered.size() != 0 ? &ownPositions : nullptr, goal, variant);
  mesh::remapIndices(order.vertices.span(), own.vertices.span());
  return order;
}

// Writes the parts to `corners`, one after another. A vertex that several use is numbered by the first.
Order joinParts(std::span<Order> parts, Array<uint32_t> corners, size_t vertexCount) {
  const Array<uint32_t> numbers(vertexCount, mesh::kNone);
  Array<uint32_t> vertices(vertexCount);
  uint32_t count = 0;
  std::vector<size_t> starts{0};
  for (const Order& part : parts) {
    checkpoint();
    for (uint32_t& vertex : part.vertices) {
      if (numbers[vertex] == mesh::kNone) vertices[numbers[vertex] = count++] = vertex;
      vertex = numbers[vertex];
    }
    starts.push_back(starts.back() + part.indices.size());
  }
  vertices.shrink(count);
  parallelFor(parts.size(), [&](size_t index) {
    const Order part = std::move(parts[index]);
    std::ranges::transform(part.indices, corners.data() + starts[index],
                           [&](uint32_t own) { return part.vertices[own]; });
  });
  return {std::move(corners), std::move(vertices)};
}

Order orderTriangles(const mesh::Topology& topology, const Attribute* positions, Goal goal, size_t variant) {
  Array<uint32_t> corners = topology.copyIndices();
  const size_t cellCount = divideRoundingUp(corners.size() / 3, kItemsInCell);
  if (cellCount <= 1 && topology.vertexCount <= corners.size())
    return orderCell(corners.span(), topology.vertexCount, positions, goal, variant);
  if (cellCount <= 1) return orderPart(std::move(corners), positions, goal, variant);

  const mesh::Buckets cells = cutIntoCells(corners.span(), positions, cellCount);
  // Triangles that all meet in one place crowd into one cell, which is then worked on in runs.
  std::vector<std::span<const uint32_t>> runs;
  for (size_t cell = 0; cell < cellCount; ++cell) {
    for (std::span<const uint32_t> rest = cells[cell]; !rest.empty(); rest = rest.subspan(runs.back().size()))
      runs.push_back(rest.first(std::min(rest.size(), 2 * kItemsInCell)));
  }
  std::vector<Order> parts(runs.size());
  parallelFor(runs.size(), [&](size_t run) {
    parts[run] = orderPart(Array<uint32_t>(gather(Attribute::of(corners.span(), 3), runs[run])), positions,
                           goal, variant);
  });
  return joinParts(parts, std::move(corners), topology.vertexCount);
}

// Sorts the numbers of some points.
void sortAlongCurve(std::span<uint32_t> points, const FloatAttribute& positions) {
  constexpr double kStepsPerSide = 1024;
  mesh::Box box;
  for (const uint32_t point : points) box.addIfFinite(positions.vec3(point));
  const mesh::Vec3 size = box.max - box.min;
  const double side = std::max({size.x, size.y, size.z});
  if (!(side > 0)) return;
  const Array<uint32_t> steps(3 * points.size());
  uint32_t* step = steps.data();
  for (const uint32_t point : points) {
    const mesh::Vec3 at = (positions.vec3(point) - box.min) * (kStepsPerSide / side);
    for (const double along : {at.x, at.y, at.z})
      *step++ = static_cast<uint32_t>(along > 0 ? std::min(along, kStepsPerSide - 1) : 0);
  }
  const Array<uint32_t> order = hilbertOrder(steps.span());
  mesh::remapIndices(order.span(), points);
  std::ranges::copy(order, points.begin());
}

Order orderPoints(const Attribute& attribute) {
  const FloatAttribute positions(attribute, 3);
  const size_t cellCount = divideRoundingUp(attribute.count, kItemsInCell);
  const mesh::Buckets cells(cellsOfVertices(positions, cellCount).span(), cellCount);
  parallelFor(cellCount, [&](size_t cell) { sortAlongCurve(cells[cell], positions); });
  Array<uint32_t> vertices(attribute.count);
  uint32_t* to = vertices.data();
  for (size_t cell = 0; cell < cellCount; ++cell) to = std::ranges::copy(cells[cell], to).out;
  return {{}, std::move(vertices)};
}

}  // namespace

Order orderPrimitive(const mesh::Topology& topology, const Attribute* positions, Goal goal, size_t variant) {
  if (topology.indexCount() == 0) return {};
  if (positions && positions->components < 3) positions = nullptr;
  if (!topology.indices)
    return topology.mode == mesh::Mode::Points && positions ? orderPoints(*positions) : Order();
  if (topology.mode == mesh::Mode::Triangles && topology.indexCount() % 3 == 0)
    return orderTriangles(topology, positions, goal, variant);
  return inOrderOfUse(topology.copyIndices());
}

}  // namespace meshlode::order
