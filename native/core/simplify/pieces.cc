#include "core/simplify/pieces.h"

#include <algorithm>
#include <array>
#include <vector>

#include "core/mesh/groups.h"
#include "core/mesh/partition.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::simplify {
namespace {

// meshopt_SimplifyVertex_Lock and meshopt_SimplifyVertex_Protect.
constexpr uint8_t kLockFlag = 1;
constexpr uint8_t kProtectFlag = 2;

constexpr size_t kSamplesPerCell = 16;

// Checked as they are read, since a checked copy of all would be a fifth of the memory in use.
std::array<uint32_t, 3> cornersOf(const mesh::Topology& triangles, size_t triangle) {
  std::array<uint32_t, 3> corners{};
  triangles.readTriangles(triangle, corners);
  return corners;
}

Array<uint32_t> cellsOfTriangles(const mesh::Attribute& attribute, const mesh::Topology& triangles,
                                 size_t cellCount, size_t turn) {
  const mesh::FloatAttribute positions(attribute, 3);
  // A rotation that takes no axis near an axis.
  const mesh::Matrix step{{0.36, 0.48, -0.8}, {-0.8, 0.6, 0}, {0.48, 0.64, 0.6}};
  mesh::Matrix axes;
  for (size_t i = 0; i < turn; ++i)
    axes = {step.direction(axes.x), step.direction(axes.y), step.direction(axes.z)};
  const auto centreOf = [&](size_t triangle) {
    const auto corner = cornersOf(triangles, triangle);
    return axes.direction(positions.vec3(corner[0]) + positions.vec3(corner[1]) + positions.vec3(corner[2]));
  };

  Array<uint32_t> cells(triangles.triangleCount());
  std::vector<mesh::WeightedPoint> sample;
  const size_t stride = cells.size() / (cellCount * kSamplesPerCell) | 1;
  for (size_t triangle = 0; triangle < cells.size(); triangle += stride) {
    if (const mesh::Vec3 centre = centreOf(triangle); isFinite(centre)) sample.push_back({centre});
  }
  const mesh::Partition partition = mesh::Partition::of(sample, cellCount);
  parallelRanges(cells.size(), mesh::kGrain, [&](size_t begin, size_t end) {
    for (size_t triangle = begin; triangle < end; ++triangle)
      cells[triangle] = partition.cellOf(centreOf(triangle));
  });
  return cells;
}

}  // namespace

Piece extractPiece(const SurfaceView& surface, Array<uint32_t> corners, uint8_t cuts) {
  Piece piece;
  piece.sources = mesh::compactVertices(corners.span());
  piece.corners = std::move(corners);
  piece.positions = gatherFloats(surface.streams[0].data, piece.sources.span());
  piece.channels = channelsOf(surface.streams, surface.weights, surface.pivots, piece.sources.span(),
                              piece.positions.span());
  piece.locks = Array<uint8_t>(piece.sources.size());
  for (size_t vertex = 0; vertex < piece.locks.size(); ++vertex) {
    const uint8_t hold = surface.holds[surface.placeOf(piece.sources[vertex])];
    const bool isLocked = (hold & (kBorder | kOutline | cuts)) != 0;
    piece.locks[vertex] = (isLocked ? kLockFlag : 0) | ((hold & kSeam) != 0 ? kProtectFlag : 0);
    piece.cutVertices += (hold & cuts) != 0 ? 1 : 0;
  }
  return piece;
}

Cut cutSurface(const SurfaceView& surface, const mesh::Topology& triangles, size_t pieceCount,
               size_t cellsPerPiece, size_t turn) {
  const size_t cellCount = pieceCount * cellsPerPiece;
  mesh::checkFits32(uint64_t{3} * triangles.triangleCount(), "triangle corners");
  const mesh::Buckets cells(cellsOfTriangles(surface.streams[0].data, triangles, cellCount, turn).span(),
                            cellCount);
  Cut cut{Array<uint32_t>(3 * triangles.triangleCount()), Array<uint32_t>(cellCount + 1),
          Array<uint8_t>(surface.holds.size())};
  std::ranges::copy(surface.holds, cut.holds.begin());
  Array<uint32_t> firstCellAt(surface.holds.size(), mesh::kNone);
  uint32_t next = 0;
  for (uint32_t cell = 0; cell < cellCount; ++cell) {
    checkpoint();
    cut.starts[cell] = next;
    for (const size_t triangle : cells[cell]) {
      for (const uint32_t vertex : cornersOf(triangles, triangle)) {
        cut.corners[next++] = vertex;
        const size_t place = surface.placeOf(vertex);
        const uint32_t first = firstCellAt[place] = std::min(firstCellAt[place], cell);
        if (first != cell)
          cut.holds[place] |= (first ^ cell) < cellsPerPiece ? kCellCut : kCellCut | kPieceCut;
      }
    }
  }
  cut.starts[cellCount] = next;
  return cut;
}

}  // namespace meshlode::simplify
