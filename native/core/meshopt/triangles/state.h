// What the triangle decoder remembers from one triangle to the next.
#pragma once

#include <cstddef>
#include <cstdint>

namespace meshlode::meshopt {

// The start in the low half, and the end in the high one.
using Edge = uint64_t;

constexpr Edge edgeBetween(uint32_t start, uint32_t end) { return start | Edge{end} << 32; }

struct TriangleState {
  void pushEdgesOf(uint32_t a, uint32_t b, uint32_t c) {
    *++newestEdge = edgeBetween(c, b);
    *++newestEdge = edgeBetween(a, c);
  }

  // The queues grow upwards, without wrapping around. Each has at least 16 entries.
  Edge* newestEdge;
  uint32_t* newestVertex;
  // The number of the next new vertex, and of the last one that was spelt out or counted on from there.
  uint32_t next = 0;
  uint32_t last = 0;
};

inline constexpr size_t kTriangleBytes = 3 * sizeof(uint32_t);
inline constexpr size_t kTrianglesInRun = 16;

// Decodes whole runs of version 1, up to the first with a triangle that does not continue a strip, and
// returns the number of triangles. Defined where there is SSE4.1 or NEON.
size_t readStrips(const uint8_t* codes, size_t count, TriangleState& state, uint8_t* corners);

}  // namespace meshlode::meshopt
