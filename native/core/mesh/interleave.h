// Vertex buffers for the GPU.
#pragma once

#include <span>

#include "core/mesh/attribute.h"

namespace meshlode::mesh {

struct VertexField {
  Attribute source;
  // Integers are normalised: values are clamped, and rounded to the nearest step.
  ComponentType type;
  // Those that the source lacks are 0, and a fourth is 1, as a GPU would read them.
  size_t components;
  size_t offset;
};

// Bytes that no field covers are zero. Throws InvalidArgument if a field does not fit the stride.
Buffer interleave(std::span<const VertexField> fields, size_t stride, size_t vertexCount);

}  // namespace meshlode::mesh
