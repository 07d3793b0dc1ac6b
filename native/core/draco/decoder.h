// A decoder for Draco bitstream 2.2: meshes, and point clouds in sequential order. Its output equals the
// reference decoder's, value for value and in the same order.
// https://google.github.io/draco/spec/
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/accessor/component.h"
#include "core/runtime/buffer.h"
#include "core/runtime/limits.h"

namespace meshlode::draco {

enum class AttributeKind : uint8_t { Position, Normal, Color, TexCoord, Generic };

struct AttributeRequest {
  // The attribute's unique id in the stream.
  uint32_t id = 0;
  // Values stored as another type are converted, and must fit.
  ComponentType type = ComponentType::Float32;
  // Goes on from `type` to float32, dividing by the type's range if `normalized`.
  bool toFloat = false;
  bool normalized = false;
};

struct Request {
  // Without a list, all attributes: 8- and 16-bit integers as they are stored, and the rest as float32.
  std::optional<std::span<const AttributeRequest>> attributes{};
  // Unsigned. It is widened until its highest value, which restarts strips, is no vertex.
  ComponentType indexType = ComponentType::Uint16;
  bool skipIndices = false;
};

struct Attribute {
  uint32_t id = 0;
  AttributeKind kind = AttributeKind::Generic;
  // From the metadata, unchecked bytes; empty if there is none.
  std::string name;
  // As the stream says.
  bool normalized = false;
  unsigned components = 0;
  ComponentType type = ComponentType::Float32;
  // One element a vertex, tightly packed.
  Buffer values;
};

struct Geometry {
  bool isMesh = false;
  uint32_t vertexCount = 0;
  ComponentType indexType = ComponentType::Uint32;
  // Three a triangle, each below `vertexCount`.
  Buffer indices;
  // In the order of the request, or else of the stream.
  std::vector<Attribute> attributes;
};

// Throws InvalidDraco, UnsupportedVersion or LimitExceeded; and UnsupportedFeature for what only the
// reference decoder reads, such as older bitstreams and kd-tree point clouds. A large mesh uses the thread
// pool.
Geometry decode(Bytes stream, const Request& request, const Limits& limits);

}  // namespace meshlode::draco
