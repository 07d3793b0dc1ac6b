// Seams: the edges across which an attribute, such as a texture coordinate, jumps.
#pragma once

#include <optional>
#include <span>

#include "core/draco/corner_table.h"
#include "core/draco/rans.h"

namespace meshlode::draco {

// The surface as an attribute sees it, with seams for boundaries; nothing if there is no seam. Of the
// pieces of a vertex's fan, one keeps its number.
std::optional<CornerTable> cutAlongSeams(const Surface& surface, FlagDecoder seams);

// The vertices of the output: the pieces of fans within which no attribute jumps.
struct Points {
  // Three a face.
  Array<uint32_t> indices;
  // One corner of each point.
  Array<Corner> corners;
};

Points assignPoints(const Surface& surface, std::span<const CornerTable* const> cuts);

}  // namespace meshlode::draco
