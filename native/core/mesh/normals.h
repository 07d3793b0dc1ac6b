// Vertex normals from triangles. `corners` holds three checked vertex numbers for each triangle.
// Every normal has unit length; it is +Z where nothing gives it a direction.
#pragma once

#include <cstdint>
#include <span>

#include "core/mesh/attribute.h"

namespace meshlode::mesh {

// Three floats for each corner: its triangle's normal.
Array<float> flatNormals(std::span<const uint32_t> corners, const Attribute& positions);

// Three floats for each corner: the mean normal of the triangles around its position, weighted by their
// angles there (Thürmer and Wüthrich, 1998). Only those count that can be reached without crossing an edge
// that bends by more than `creaseAngle`, in radians; from pi on, all do.
Array<float> smoothNormals(std::span<const uint32_t> corners, const Attribute& positions, double creaseAngle);

struct VertexNormals {
  Array<float> normals;
  // For each vertex, the old one that it copies. Old vertices keep their numbers, and copies follow them.
  Array<uint32_t> sources;
};

// Copies each vertex whose corners differ in their normals, and points the corners at the copies.
VertexNormals shareNormals(std::span<uint32_t> corners, std::span<const float> cornerNormals,
                           size_t vertexCount);

}  // namespace meshlode::mesh
