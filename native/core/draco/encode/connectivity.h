// Edgebreaker: walks a surface in a spiral, and writes down a symbol for each face. The decoder then runs on
// those symbols, so that all that follows sees the very corner table that a reader will.
// Rossignac, "Edgebreaker: Connectivity compression for triangle meshes", 1999.
#pragma once

#include <span>

#include "core/draco/edgebreaker.h"
#include "core/draco/encode/adjacency.h"
#include "core/draco/encode/writer.h"

namespace meshlode::draco {

class Connectivity {
 public:
  explicit Connectivity(JoinedFaces faces);

  // The reference decoder refuses a surface with more edges than its vertices have pairs.
  [[nodiscard]] bool isDecodable() const;

  [[nodiscard]] const Surface& surface() const { return surface_; }
  // The input's point at a corner of the surface.
  [[nodiscard]] uint32_t pointAt(Corner corner) const { return points_[slotOf(corner)]; }

  // `seams` has the coded flags of each run. Symbols are coded by valence where that is allowed, and smaller.
  void write(Writer& writer, std::span<const Bytes> seams, bool allowValence) const;

 private:
  void writeSection(Writer& writer, std::span<const Bytes> seams, const Writer* byValence) const;
  [[nodiscard]] Writer codeByValence() const;

  uint32_t faceCount_;
  uint32_t vertexCount_ = 0;
  uint32_t splitCount_ = 0;
  // In the decoder's order, each with the context of the next.
  Array<Symbol> symbols_;
  Array<uint8_t> contexts_;
  Writer handles_;
  Writer packedSymbols_;
  Writer closingFaces_;

  Surface surface_;
  Array<uint32_t> points_;
};

}  // namespace meshlode::draco
