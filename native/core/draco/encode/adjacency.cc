#include "core/draco/encode/adjacency.h"

#include <algorithm>
#include <array>

#include "core/draco/reader.h"

namespace meshlode::draco {
namespace {

// An edge that finds no partner among this many stays a boundary, which costs a few bits and nothing else.
constexpr unsigned kLongestSearch = 64;

// The edges that wait for a partner, each known by the corner across from it. They form a list for the lower
// of their two places, linked through the entries of `opposites`, which they do not need yet.
class OpenEdges {
 public:
  OpenEdges(Corners table, std::span<const uint32_t> placeOfPoint)
      : table_(table), placeOfPoint_(placeOfPoint.data()), lists_(placeOfPoint.size(), kNone) {}

  // The edge runs from `start` to `end`, and `corner` is at `tip`.
  void add(Corner corner, uint32_t tip, uint32_t start, uint32_t end) {
    Corner& list = lists_[std::min(start, end)];
    Corner* link = &list;
    for (unsigned searched = 0; *link != kNone && searched < kLongestSearch; ++searched) {
      const Corner other = *link;
      // The back of a two-sided triangle belongs to another sheet.
      if (placeAt(next(other)) == end && placeAt(previous(other)) == start && placeAt(other) != tip) {
        *link = std::exchange(table_.opposite(other), corner);
        table_.opposite(corner) = other;
        return;
      }
      link = &table_.opposite(other);
    }
    table_.opposite(corner) = std::exchange(list, corner);
  }

  void leaveAsBoundaries() const {
    for (Corner corner : lists_) {
      while (corner != kNone) corner = std::exchange(table_.opposite(corner), kNone);
    }
  }

 private:
  [[nodiscard]] uint32_t placeAt(Corner corner) const { return placeOfPoint_[table_.vertex(corner)]; }

  Corners table_;
  const uint32_t* placeOfPoint_;
  Array<Corner> lists_;
};

}  // namespace

JoinedFaces joinFaces(Array<uint32_t> triangles, std::span<const uint32_t> placeOfPoint) {
  const size_t slotCount = triangles.size();
  JoinedFaces faces{std::move(triangles), Array<Corner>(slotCount)};
  uint32_t* const points = faces.points.data();
  OpenEdges edges(faces.corners(), placeOfPoint);
  uint32_t kept = 0;
  for (size_t slot = 0; slot < slotCount; slot += 3) {
    checkpointAt(slot);
    const std::array face{points[slot], points[slot + 1], points[slot + 2]};
    const auto [a, b, c] = std::array{placeOfPoint[face[0]], placeOfPoint[face[1]], placeOfPoint[face[2]]};
    if (a == b || b == c || c == a) continue;
    std::copy(face.begin(), face.end(), points + size_t{kept} * 3);
    const Corner corner = firstCornerOf(kept++);
    edges.add(corner, a, b, c);
    edges.add(corner + 1, b, c, a);
    edges.add(corner + 2, c, a, b);
  }
  edges.leaveAsBoundaries();
  faces.points.shrink(size_t{kept} * 3);
  faces.opposites.shrink(size_t{kept} * 3);
  return faces;
}

}  // namespace meshlode::draco
