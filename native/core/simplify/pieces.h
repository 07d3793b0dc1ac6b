// Handing triangles to the simplifier, a piece at a time.
#pragma once

#include "core/simplify/channels.h"

namespace meshlode::simplify {

// The triangles of a surface, with only the vertices that they use.
struct Piece {
  Array<uint32_t> corners;
  // For each vertex: its number in the surface, three coordinates, its channels, and meshoptimizer's flags.
  Array<uint32_t> sources;
  Array<float> positions;
  Array<float> channels;
  Array<uint8_t> locks;
};

// Takes the surface's corners.
Piece extractPiece(Surface& surface, Streams streams, const Weighing& weighing);

}  // namespace meshlode::simplify
