// Decoded geometry on its way to and from the kernels. The other side is lib/native/marshal-geometry.ts.
// Attributes travel as a list, so their names, which come from files, never reach native code.
#pragma once

#include <span>
#include <vector>

#include "addon/value.h"
#include "core/mesh/topology.h"
#include "core/mesh/transform.h"

namespace meshlode::addon {

// The views borrow from the request.
struct GeometryView {
  mesh::Topology topology;
  // Those of morph targets too. Each has `topology.vertexCount` elements.
  std::vector<mesh::Attribute> attributes;

  // The attribute with that number. Throws InvalidArgument if there is none.
  [[nodiscard]] const mesh::Attribute& attribute(const Value& number) const;
};

mesh::Attribute attributeOf(const ArrayValue& array, size_t components, bool normalized);

// Reads a NativeAttribute.
mesh::Attribute attributeOf(const Value& attribute);

// Throws InvalidArgument unless the attribute has an element for each vertex.
void checkCount(const mesh::Attribute& attribute, const mesh::Topology& topology);

// `indices` is a typed array, or absent.
mesh::Topology topologyOf(uint64_t mode, size_t vertexCount, const Value& indices);

// Reads a NativeGeometry.
GeometryView geometryOf(const Value& geometry);

// Reads a NativeMotion of lib/native/transform.ts.
mesh::Motion motionOf(const Value& motion, size_t attributeCount);

// As uint16 if that holds them without 65535, which glTF reserves; otherwise as uint32.
Value narrowestIndices(Array<uint32_t> indices, size_t vertexCount);

// For each attribute, the array of the picked vertices.
Value gatherAll(std::span<const mesh::Attribute> attributes, std::span<const uint32_t> picks);

}  // namespace meshlode::addon
