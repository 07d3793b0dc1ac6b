// Orders, rounds and compresses a batch of primitives into as few buffer views as their layouts allow.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/mesh/topology.h"
#include "core/meshopt/decode.h"
#include "core/meshopt/encode/filters.h"

namespace meshlode::meshopt {

// What a buffer view holds. glTF lets no view hold two of these.
enum class Use : uint8_t {
  // Elements at multiples of four bytes.
  Vertices,
  // Tightly packed elements: keyframes, instances and the parts of sparse accessors.
  Packed,
  Indices,
  // Packed streams of 16 components, which are inverse bind matrices.
  Matrices,
};

struct Stream {
  mesh::Attribute values;
  Coding coding{};
  Use use = Use::Vertices;
  // Streams of one kind, such as all first UV sets, are stored next to each other.
  uint32_t kind = 0;
  // For Packed: each element is most like the one so many before it.
  size_t period = 1;
  bool isPositions = false;
  // A morph target is stored sparsely where that is smaller.
  bool isTarget = false;
};

// Other data is a primitive that keeps its order, with one stream.
struct Primitive {
  mesh::Topology topology;
  // Each has an element for each vertex.
  std::vector<Stream> streams;
  bool keepsOrder = false;
};

struct Location {
  size_t view = 0;
  uint64_t byteOffset = 0;
};

// What describes a stream, or indices, in glTF.
struct Accessor {
  ComponentType type = ComponentType::Float32;
  size_t count = 0;
  // None if all are zero.
  std::optional<Location> values{};
  // If there are these, `values` has an element for each.
  std::optional<Location> sparseIndices{};
  size_t sparseCount = 0;
  // For positions: the least x, y and z that a reader gets, and the greatest.
  std::array<double, 6> bounds{};
};

struct EncodedView {
  View layout;
  Use use = Use::Vertices;
  // Not so where a few packed bytes would not pay for describing their compression.
  bool isCompressed = true;
  Buffer bytes;
};

struct EncodedBatch {
  // For each primitive those of its streams, and then that of its indices, if it has any.
  std::vector<Accessor> accessors;
  std::vector<EncodedView> views;
};

// `version` is that of the attribute mode. An error's place is the number of its primitive.
EncodedBatch encodeBatch(std::span<const Primitive> primitives, unsigned version);

}  // namespace meshlode::meshopt
