// An encoder for Draco bitstream 2.2 meshes, and for point clouds in sequential order. It writes only what
// both decoder.h and the reference decoder read, and the bytes depend on the input alone.
// https://google.github.io/draco/spec/
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "core/mesh/topology.h"
#include "core/runtime/limits.h"

namespace meshlode::draco {

// What an attribute is for. The first five are those of AttributeKind; the others are stored as Generic.
enum class Role : uint8_t { Position, Normal, Color, TexCoord, Generic, Joints, Weights };

// The values to which floats are rounded: 2^bits along each axis, from `origin` to `origin + range`.
struct Grid {
  static constexpr unsigned kMostBits = 30;

  // With 0 the values are kept exactly, as integers always are.
  unsigned bits = 0;
  // One for each component. Without them, the grid is the smallest that holds the values. Normals and
  // weights have grids of their own.
  std::vector<float> origin{};
  float range = 0;
};

struct InputAttribute {
  // Of any type but Float64.
  mesh::Attribute values;
  Role role = Role::Generic;
  Grid grid{};
  // For the metadata, unless it is empty.
  std::string name{};
};

struct Input {
  // Triangles of any mode, or points without indices.
  mesh::Topology topology;
  // The place of each is its id in the stream. The first with the role of Position must have three
  // components.
  std::vector<InputAttribute> attributes{};
  // From 0, the quickest to encode and decode, to 10, the smallest.
  unsigned level = 7;
  // Keeps every vertex and triangle in its place. Otherwise they are reordered, vertices that are equal
  // merge, and triangles with two corners in one place are dropped, as are the vertices that no triangle
  // uses.
  bool keepOrder = false;
};

// With what a decoder will find.
struct Encoded {
  Buffer bytes;
  uint32_t vertexCount = 0;
  uint32_t faceCount = 0;
  // The least x, y and z of the positions, then the greatest. Values that are not finite do not count.
  std::array<double, 6> bounds{};
};

// Throws InvalidArgument, IndexOutOfRange or LimitExceeded; and UnsupportedFeature if a value to be rounded
// is NaN or infinite. A large mesh uses the thread pool.
Encoded encode(const Input& input, const Limits& limits);

}  // namespace meshlode::draco
