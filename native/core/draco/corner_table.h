// Triangle connectivity as two flat arrays.
// Rossignac, Safonova and Szymczak, "Edgebreaker on a Corner Table", 2001.
#pragma once

#include <cstdint>

#include "core/runtime/buffer.h"

namespace meshlode::draco {

// Four times the face, plus 0, 1 or 2, so that moving within a face needs no division.
using Corner = uint32_t;

inline constexpr uint32_t kNone = UINT32_MAX;
// Keeps corners and vertices below 2^31.
inline constexpr uint32_t kMaxFaces = (1U << 29) - 1;

constexpr Corner firstCornerOf(uint32_t face) { return face * 4; }
constexpr uint32_t faceOf(Corner corner) { return corner / 4; }
constexpr Corner next(Corner corner) { return corner + 1 - 3 * (corner >> 1 & 1U); }
constexpr Corner previous(Corner corner) {
  return corner - 1 + 3 * static_cast<uint32_t>((corner & 3U) == 0);
}

// The corner's place in arrays of three entries a face.
constexpr uint32_t slotOf(Corner corner) { return corner - faceOf(corner); }

// A view for hot loops, which keep it in registers.
struct Corners {
  [[nodiscard]] uint32_t& vertex(Corner corner) const { return vertices[slotOf(corner)]; }
  // The corner that faces this one across its far edge, or kNone.
  [[nodiscard]] Corner& opposite(Corner corner) const { return opposites[slotOf(corner)]; }

  // The neighbouring corners of the same vertex, or kNone.
  [[nodiscard]] Corner swingLeft(Corner corner) const {
    const Corner across = opposite(next(corner));
    return across == kNone ? kNone : next(across);
  }
  [[nodiscard]] Corner swingRight(Corner corner) const {
    const Corner across = opposite(previous(corner));
    return across == kNone ? kNone : previous(across);
  }

  // Calls visit(corner) from `start` leftwards, and then rightwards if the fan is open, for as long as it
  // returns true.
  template <typename Visit>
  void forEachInFan(Corner start, const Visit& visit) const {
    Corner corner = start;
    do {
      if (!visit(corner)) return;
      corner = swingLeft(corner);
      if (corner == start) return;
    } while (corner != kNone);
    for (corner = swingRight(start); corner != kNone && visit(corner);) corner = swingRight(corner);
  }

  uint32_t* vertices;
  Corner* opposites;
};

// A fan is a chain of corners that swinging links: closed if it leads round to its start, and open otherwise.
//
// Whatever the stream, a table that was built without an error has these invariants. The code that walks it
// relies on them in place of checks.
//  1. Each corner's vertex is below vertexCount(), and its opposite is a corner of the table, or kNone.
//  2. Opposites are mutual, and the edges that they face have the same two vertices, in reverse order. So
//     swinging keeps to one vertex, and can be undone, which means that it ends or returns to its start.
//  3. The corners of each vertex form exactly one fan, and so each vertex has a corner.
//  4. A vertex is on the boundary if, and only if, its fan is open.
struct CornerTable {
  [[nodiscard]] uint32_t faceCount() const { return static_cast<uint32_t>(vertices.size() / 3); }
  [[nodiscard]] uint32_t vertexCount() const { return static_cast<uint32_t>(onBoundary.size()); }
  [[nodiscard]] Corners corners() const { return {vertices.data(), opposites.data()}; }

  Array<uint32_t> vertices;
  Array<Corner> opposites;
  // By vertex: whether its fan is open.
  Array<bool> onBoundary;
};

// What Edgebreaker decodes to.
struct Surface : CornerTable {
  // By vertex: the left end of an open fan, or the corner from which a closed one is counted.
  Array<Corner> leftmost;
  // Exactly the number of pairs of opposites.
  uint32_t innerEdgeCount = 0;
};

// Where the sanitizers are built in, as for fuzzing, these abort unless all that is said above holds. In
// other builds they do nothing.
void assertInvariants(const CornerTable& table);
void assertInvariants(const Surface& surface);

}  // namespace meshlode::draco
