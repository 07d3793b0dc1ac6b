// The flags may be any at all. What keeps the indexing within bounds is the surface, by its invariants:
//  - innerEdgeCount is exact, so the search for the edge of a flag ends before the faces do.
//  - Both sides of an edge are cut at once, so opposites stay mutual, and every swing ends or comes round.
//    A fan that a seam touches is open afterwards, so swinging left in it ends.
//  - A seam adds at most one piece of a fan at each of its two ends, which bounds the vertices of a cut.
//  - Each corner starts at most one point. A fan has a point for each piece, in each cut that splits it,
//    at most.
#include "core/draco/seams.h"

#include <algorithm>

namespace meshlode::draco {
namespace {

template <typename T>
Array<T> copyOf(const Array<T>& array, size_t capacity) {
  Array<T> copy(capacity);
  std::copy(array.begin(), array.end(), copy.begin());
  return copy;
}

// There is a flag for each inner edge, in the order of its first corner. Returns the number of seams.
uint32_t cutEdges(const Surface& surface, FlagDecoder& seams, uint32_t firstSeam, Corners cut, bool* onSeam) {
  const Corners whole = surface.corners();
  uint32_t seamCount = 0;
  uint32_t edge = 0;
  uint32_t nextSeam = firstSeam;
  for (uint32_t face = 0; nextSeam < surface.innerEdgeCount; ++face) {
    checkpointAt(face);
    for (Corner corner = firstCornerOf(face); corner < firstCornerOf(face) + 3; ++corner) {
      const Corner across = whole.opposite(corner);
      // Counts an inner edge at the first of its two corners. kNone wraps to zero.
      edge += static_cast<uint32_t>(across + 1 > corner);
      if (edge <= nextSeam) continue;
      cut.opposite(corner) = cut.opposite(across) = kNone;
      onSeam[whole.vertex(next(corner))] = onSeam[whole.vertex(previous(corner))] = true;
      ++seamCount;
      nextSeam = edge + seams.countZeros(surface.innerEdgeCount - edge);
    }
  }
  return seamCount;
}

// Gives each piece of the fan but the first a new number, from `count`. Returns the new count.
uint32_t splitFan(const Surface& surface, uint32_t vertex, Corners cut, uint32_t count) {
  const Corners whole = surface.corners();
  Corner first = surface.leftmost[vertex];
  for (Corner left = cut.swingLeft(first); left != kNone; left = cut.swingLeft(left)) first = left;
  uint32_t piece = vertex;
  for (Corner corner = whole.swingRight(first); corner != kNone && corner != first;
       corner = whole.swingRight(corner)) {
    if (cut.opposite(next(corner)) == kNone) piece = count++;
    cut.vertex(corner) = piece;
  }
  return count;
}

// The corner from which the points of a fan are numbered. In a closed fan, that is just after the first seam
// of the first cut that splits it.
Corner startOfFan(const Surface& surface, uint32_t vertex, std::span<const CornerTable* const> cuts) {
  const Corners whole = surface.corners();
  const Corner first = surface.leftmost[vertex];
  if (surface.onBoundary[vertex]) return first;
  for (const CornerTable* const table : cuts) {
    if (!table->onBoundary[vertex]) continue;
    const Corners cut = table->corners();
    for (Corner corner = whole.swingRight(first); corner != first; corner = whole.swingRight(corner)) {
      if (cut.vertex(corner) != cut.vertex(first)) return corner;
    }
  }
  return first;
}

// Starts a point at `first`, and another after each seam of any cut. Returns the new count of points.
uint32_t addPointsOfFan(const Surface& surface, Corner first, std::span<const CornerTable* const> cuts,
                        const Points& points, uint32_t count) {
  const Corners whole = surface.corners();
  Corner before = kNone;
  Corner corner = first;
  do {
    const auto isSeam = [&](const CornerTable* table) {
      return table->corners().vertex(corner) != table->corners().vertex(before);
    };
    if (before == kNone || std::any_of(cuts.begin(), cuts.end(), isSeam)) points.corners[count++] = corner;
    points.indices[slotOf(corner)] = count - 1;
    before = corner;
    corner = whole.swingRight(corner);
  } while (corner != kNone && corner != first);
  return count;
}

}  // namespace

std::optional<CornerTable> cutAlongSeams(const Surface& surface, FlagDecoder seams) {
  const uint32_t firstSeam = seams.countZeros(surface.innerEdgeCount);
  if (firstSeam == surface.innerEdgeCount) return std::nullopt;

  CornerTable cut{copyOf(surface.vertices, surface.vertices.size()),
                  copyOf(surface.opposites, surface.opposites.size()),
                  {}};
  const auto onSeam = Array<bool>::zeroed(surface.vertexCount());
  const uint32_t seamCount = cutEdges(surface, seams, firstSeam, cut.corners(), onSeam.data());

  cut.onBoundary = Array<bool>(surface.vertexCount() + size_t{seamCount} * 2, true);
  uint32_t count = surface.vertexCount();
  for (uint32_t vertex = 0; vertex < surface.vertexCount(); ++vertex) {
    checkpointAt(vertex);
    if (onSeam[vertex]) {
      count = splitFan(surface, vertex, cut.corners(), count);
    } else {
      cut.onBoundary[vertex] = surface.onBoundary[vertex];
    }
  }
  cut.onBoundary.shrink(count);
  assertInvariants(cut);
  return cut;
}

Points assignPoints(const Surface& surface, std::span<const CornerTable* const> cuts) {
  // A closed fan cut in two has one more vertex, but two places where a point may start.
  size_t capacity = surface.vertexCount();
  for (const CornerTable* const cut : cuts)
    capacity += size_t{cut->vertexCount() - surface.vertexCount()} * 2;
  Points points{Array<uint32_t>(surface.vertices.size()),
                Array<Corner>(std::min(capacity, surface.vertices.size()))};

  // kNone for the vertices whose corners are numbered one by one.
  const Array<uint32_t> pointOfVertex(surface.vertexCount());
  uint32_t count = 0;
  for (uint32_t vertex = 0; vertex < surface.vertexCount(); ++vertex) {
    checkpointAt(vertex);
    if (std::any_of(cuts.begin(), cuts.end(),
                    [vertex](const CornerTable* cut) { return cut->onBoundary[vertex]; })) {
      pointOfVertex[vertex] = kNone;
      count = addPointsOfFan(surface, startOfFan(surface, vertex, cuts), cuts, points, count);
    } else {
      pointOfVertex[vertex] = count;
      points.corners[count++] = surface.leftmost[vertex];
    }
  }
  for (size_t slot = 0; slot < surface.vertices.size(); ++slot) {
    const uint32_t point = pointOfVertex[surface.vertices[slot]];
    if (point != kNone) points.indices[slot] = point;
  }
  points.corners.shrink(count);
  return points;
}

}  // namespace meshlode::draco
