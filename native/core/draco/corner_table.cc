#include "core/draco/corner_table.h"

#include <cstdio>
#include <cstdlib>

namespace meshlode::draco {
namespace {

#ifdef MESHLODE_SANITIZED
constexpr bool kAssertsInvariants = true;
#else
constexpr bool kAssertsInvariants = false;
#endif

void assertThat(bool holds, const char* invariant) {
  if (holds) return;
  std::fprintf(stderr, "a corner table breaks its invariant: %s\n", invariant);
  std::abort();
}

template <typename Visit>
void forEachCorner(const CornerTable& table, const Visit& visit) {
  for (uint32_t face = 0; face < table.faceCount(); ++face) {
    for (Corner corner = firstCornerOf(face); corner < firstCornerOf(face) + 3; ++corner) visit(corner);
  }
}

bool hasCorner(const CornerTable& table, Corner corner) {
  return faceOf(corner) < table.faceCount() && corner % 4 != 3;
}

}  // namespace

void assertInvariants(const CornerTable& table) {
  if (!kAssertsInvariants) return;
  const Corners corners = table.corners();
  const auto cornerCounts = Array<uint32_t>::zeroed(table.vertexCount());
  const Array<Corner> someCorner(table.vertexCount(), kNone);
  forEachCorner(table, [&](Corner corner) {
    assertThat(corners.vertex(corner) < table.vertexCount(), "vertices exist");
    ++cornerCounts[corners.vertex(corner)];
    someCorner[corners.vertex(corner)] = corner;
    const Corner across = corners.opposite(corner);
    if (across == kNone) return;
    assertThat(hasCorner(table, across) && corners.opposite(across) == corner, "opposites are mutual");
    assertThat(corners.vertex(next(corner)) == corners.vertex(previous(across)), "opposites face one edge");
  });

  for (uint32_t vertex = 0; vertex < table.vertexCount(); ++vertex) {
    const Corner start = someCorner[vertex];
    assertThat(start != kNone, "each vertex has a corner");
    uint32_t fanSize = 1;
    Corner corner = corners.swingLeft(start);
    for (; corner != kNone && corner != start; corner = corners.swingLeft(corner)) ++fanSize;
    const bool isOpen = corner == kNone;
    for (corner = corners.swingRight(start); isOpen && corner != kNone; corner = corners.swingRight(corner))
      ++fanSize;
    assertThat(fanSize == cornerCounts[vertex], "each vertex has one fan");
    assertThat(isOpen == table.onBoundary[vertex], "open fans are on the boundary");
  }
}

void assertInvariants(const Surface& surface) {
  if (!kAssertsInvariants) return;
  assertInvariants(static_cast<const CornerTable&>(surface));
  const Corners corners = surface.corners();
  for (uint32_t vertex = 0; vertex < surface.vertexCount(); ++vertex) {
    const Corner corner = surface.leftmost[vertex];
    assertThat(hasCorner(surface, corner) && corners.vertex(corner) == vertex,
               "a leftmost corner is its vertex's");
    assertThat(!surface.onBoundary[vertex] || corners.swingLeft(corner) == kNone,
               "a leftmost corner ends its fan");
  }
  uint64_t joined = 0;
  forEachCorner(surface, [&](Corner corner) { joined += corners.opposite(corner) != kNone ? 1 : 0; });
  assertThat(joined == 2 * uint64_t{surface.innerEdgeCount}, "inner edges are counted");
}

}  // namespace meshlode::draco
