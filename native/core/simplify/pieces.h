// Handing triangles to the simplifier, a piece at a time, and taking them back.
#pragma once

#include <span>

#include "core/mesh/topology.h"
#include "core/simplify/channels.h"

namespace meshlode::simplify {

// Some triangles of a surface, with vertices of their own.
struct Piece {
  Array<uint32_t> corners;
  // For each vertex: its number in the surface, three coordinates, its channels, and meshoptimizer's flags.
  Array<uint32_t> sources;
  Array<float> positions;
  Array<float> channels;
  Array<uint8_t> locks;
  // How many vertices are locked only because the piece ends there.
  size_t cutVertices = 0;
};

// A surface and its weighing, as they come back from the host: sizes are checked, and so are numbers when
// used.
struct SurfaceView {
  Streams streams;
  std::span<const uint32_t> places;
  std::span<const uint8_t> holds;
  std::span<const float> weights;
  std::span<const float> pivots;

  [[nodiscard]] size_t placeOf(uint32_t vertex) const {
    const size_t place = places[vertex];
    if (place >= holds.size()) fail(ErrorCode::InvalidArgument, "a vertex has no such place");
    return place;
  }
};

// `cuts` are the holds that lock a vertex besides borders and outlines.
Piece extractPiece(const SurfaceView& surface, Array<uint32_t> corners, uint8_t cuts = 0);

struct Cut {
  // Sorted by cell.
  Array<uint32_t> corners;
  // The first corner of each cell, and the end.
  Array<uint32_t> starts;
  // The surface's, with kPieceCut and kCellCut.
  Array<uint8_t> holds;
};

// Both counts are powers of two, so that the cells of a piece form a box. Cuts of different `turn`s cross
// each other and never run together.
Cut cutSurface(const SurfaceView& surface, const mesh::Topology& triangles, size_t pieceCount,
               size_t cellsPerPiece, size_t turn);

}  // namespace meshlode::simplify
