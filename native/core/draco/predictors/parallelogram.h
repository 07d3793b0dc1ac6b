// Touma and Gotsman, "Triangle mesh compression", 1998 (the parallelogram rule).
#pragma once

#include <array>

#include "core/draco/traversal.h"

namespace meshlode::draco {

// Predicts that entry's own value.
constexpr Parallelogram repeating(uint32_t entry) { return {entry, entry, entry}; }

using Parallelograms = std::array<Parallelogram, 4>;

// The first four around the entry's vertex that are already decoded: leftwards, then rightwards.
inline size_t findParallelograms(Corners table, const uint32_t* entryOfVertex, uint32_t entry, Corner start,
                                 Parallelograms& found) {
  size_t count = 0;
  const auto consider = [&](Corner corner) {
    const Corner across = table.opposite(corner);
    if (across == kNone) return true;
    const Parallelogram candidate{entryOfVertex[table.vertex(next(corner))],
                                  entryOfVertex[table.vertex(previous(corner))],
                                  entryOfVertex[table.vertex(across)]};
    found[count] = candidate;
    count += static_cast<size_t>(candidate.isBefore(entry));
    return count < found.size();
  };
  table.forEachInFan(start, consider);
  return count;
}

// Signed, towards zero.
constexpr uint32_t meanOf(uint32_t sum, size_t count) {
  return static_cast<uint32_t>(static_cast<int32_t>(sum) / static_cast<int32_t>(count));
}

}  // namespace meshlode::draco
