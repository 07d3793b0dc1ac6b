#include "core/simplify/pieces.h"

#include "core/mesh/partition.h"

namespace meshlode::simplify {
namespace {

// meshopt_SimplifyVertex_Lock and meshopt_SimplifyVertex_Protect.
constexpr uint8_t kLockFlag = 1;
constexpr uint8_t kProtectFlag = 2;

}  // namespace

Piece extractPiece(Surface& surface, Streams streams, const Weighing& weighing) {
  Piece piece;
  piece.corners = std::move(surface.corners);
  piece.sources = mesh::compactVertices(piece.corners.span());
  piece.positions = gatherFloats(streams[0].data, piece.sources.span());
  piece.channels = channelsOf(streams, weighing, piece.sources.span(), piece.positions.span());
  piece.locks = Array<uint8_t>(piece.sources.size());
  for (size_t vertex = 0; vertex < piece.locks.size(); ++vertex) {
    const uint8_t hold = surface.holds[surface.places[piece.sources[vertex]]];
    const bool isLocked = (hold & (kBorder | kOutline)) != 0;
    piece.locks[vertex] = (isLocked ? kLockFlag : 0) | ((hold & kSeam) != 0 ? kProtectFlag : 0);
  }
  return piece;
}

}  // namespace meshlode::simplify
