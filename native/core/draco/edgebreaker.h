// Edgebreaker connectivity, decoded backwards in one pass.
// Isenburg and Snoeyink, "Spirale Reversi: Reverse decoding of the Edgebreaker encoding", 2001.
// Szymczak, "Optimized Edgebreaker encoding for large and regular triangle meshes", 2002 (valence contexts).
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/draco/corner_table.h"
#include "core/draco/quota.h"
#include "core/draco/symbols.h"

namespace meshlode::draco {

// Edgebreaker's five symbols, by their usual letters. Each says how the decoder's next face meets the gate,
// which is the open edge of the face before it.
enum Symbol : uint8_t {
  // Joins the gate and the open edge beside it, which closes the fan between them.
  kC,
  // Split: joins the gate and a gate set aside earlier, which makes one vertex of two.
  kS,
  // Left and right: join the gate and add a vertex. That edge of the face stays open.
  kL,
  kR,
  // End: starts a lone triangle, and sets the gate aside.
  kE,
};

// A symbol is coded in the context of a valence from 2 to 7.
inline constexpr size_t kValenceContexts = 6;

// The connectivity section, located and checked against the limits.
struct EdgebreakerStream {
  // Where a handle or hole closes: the S face that takes this corner in place of one from the stack.
  struct Handle {
    uint32_t face;
    Corner corner;
  };

  static EdgebreakerStream read(Reader& reader, const Quota& quota);

  uint32_t vertexCount = 0;
  uint32_t faceCount = 0;
  // One a face, but for the faces that close a component.
  uint32_t symbolCount = 0;
  // The vertices that exist until an S face merges them with another.
  uint32_t splitCount = 0;
  // By rising face.
  std::vector<Handle> handles;

  bool byValence = false;
  Bytes packedSymbols;
  std::array<Symbols, kValenceContexts> symbolsByValence;

  // For each component, whether a last face closes it.
  FlagDecoder closingFaces;
  // For each attribute with connectivity of its own, whether each inner edge is a seam.
  std::vector<FlagDecoder> seams;
};

// Vertices are numbered as the reference decoder numbers them.
Surface decodeEdgebreaker(EdgebreakerStream& stream);

// For the encoder: decodes packed symbols, and notes after each face the context of the symbol that follows.
Surface decodeNotingContexts(const EdgebreakerStream& stream, std::span<uint8_t> contexts);

}  // namespace meshlode::draco
