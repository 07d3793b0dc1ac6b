// Cells of one primitive as a mesh again, with the values that it had. For simplifying a large one.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/runtime/limits.h"
#include "core/runtime/source.h"
#include "core/tiles/patch.h"

namespace meshlode::tiles {

struct Rejoined {
  Array<uint32_t> corners;
  size_t vertexCount = 0;
  // Of the welded vertices, without their points on the grid.
  std::vector<std::pair<Buffer, ComponentType>> streams;
  // Positions that must stay: the points, and those where other cells are cut off.
  Buffer held;
  size_t cutPlaces = 0;
};

// The fragments are serialised contents, read one at a time. They hold triangles and points, whose second
// stream is their positions as they were. Nothing if there are no triangles.
std::optional<Rejoined> rejoin(std::span<const std::unique_ptr<Source>> fragments, const Limits& limits);

}  // namespace meshlode::tiles
