// Removing faces and vertices that add nothing. What stays keeps its order.
#pragma once

#include <cstdint>
#include <span>

#include "core/mesh/attribute.h"

namespace meshlode::mesh {

// Triangles under cleaning. Each removal returns how many went. Faces are compared by their vertex numbers,
// and only within one material.
struct Faces {
  // Three checked vertex numbers for each face.
  Array<uint32_t> corners;
  // One for each face, or empty if all have the same.
  Array<int32_t> materials;

  [[nodiscard]] size_t count() const { return corners.size() / 3; }
};

// Faces that repeat a vertex; given positions, also those whose area is zero or not finite.
size_t removeDegenerateFaces(Faces& faces, const Attribute* positions);

// Pairs of faces on the same vertices with opposite winding. Both go.
size_t removeInternalFaces(Faces& faces);

// Faces with the vertices and the winding of an earlier one.
size_t removeDuplicateFaces(Faces& faces);

// Renumbers the checked indices to leave no gaps, and returns the vertices in use (see gather).
Array<uint32_t> compactVertices(std::span<uint32_t> indices, size_t vertexCount);

}  // namespace meshlode::mesh
