// How vertices join up into points, lines or triangles.
//
// The host may write to an index array while a job runs, so indices are only ever used from a checked copy.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "core/mesh/attribute.h"

namespace meshlode::mesh {

// No vertex, corner or face has this number.
inline constexpr uint32_t kNone = UINT32_MAX;

// By their glTF codes.
enum class Mode : uint8_t { Points, Lines, LineLoop, LineStrip, Triangles, TriangleStrip, TriangleFan };

// Reading throws IndexOutOfRange for an index that is not below `vertexCount`.
struct Topology {
  Mode mode = Mode::Triangles;
  size_t vertexCount = 0;
  // Without them, the vertices are used in order.
  std::optional<Attribute> indices{};

  [[nodiscard]] bool hasTriangles() const { return mode >= Mode::Triangles; }
  [[nodiscard]] size_t indexCount() const { return indices ? indices->count : vertexCount; }
  [[nodiscard]] size_t triangleCount() const;
  // Triangles, lines or points, by the mode.
  [[nodiscard]] size_t elementCount() const;

  void readIndices(size_t first, std::span<uint32_t> into) const;
  // Three corners for each triangle from `first` on, wound as glTF defines for the mode.
  void readTriangles(size_t first, std::span<uint32_t> into) const;

  [[nodiscard]] Array<uint32_t> copyIndices() const;
  [[nodiscard]] Array<uint32_t> copyTriangles() const;
};

// Throws LimitExceeded unless that many things can be numbered in 32 bits.
void checkFits32(uint64_t count, const char* what);

void flipWinding(std::span<uint32_t> corners);

// Replaces each index with its entry in `table`.
void remapIndices(std::span<uint32_t> indices, std::span<const uint32_t> table);

}  // namespace meshlode::mesh
