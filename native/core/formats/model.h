// What the OBJ, STL and PLY readers return: a few large arrays, and the primitives that lie in them.
#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/mesh/vector.h"
#include "core/runtime/buffer.h"
#include "core/runtime/limits.h"

namespace meshlode::formats {

using mesh::Vec3;

using Coordinates = std::array<double, 3>;

// From here on, float32 no longer tells thousandths apart. lib/asset/far-off.ts has the same figure.
inline constexpr double kFarOff = 16384;

inline double reachOf(const Coordinates& point) {
  return std::max({std::abs(point[0]), std::abs(point[1]), std::abs(point[2])});
}

inline Vec3 tripleAt(const float* triples, size_t index) {
  return {triples[3 * index], triples[3 * index + 1], triples[3 * index + 2]};
}

struct ReadOptions {
  Limits limits;
  // Even. No result depends on it.
  size_t chunkBytes = size_t{256} << 10;
};

// The value is the number of corners of an element.
enum class Topology : uint8_t { Points = 1, Lines = 2, Triangles = 3 };

struct Box {
  static constexpr float kInfinity = std::numeric_limits<float>::infinity();

  std::array<float, 3> min{kInfinity, kInfinity, kInfinity};
  std::array<float, 3> max{-kInfinity, -kInfinity, -kInfinity};
  // If not, `min` and `max` mean nothing.
  bool finite = true;

  static Box around(std::span<const float> positions);
  void add(const Box& other);
};

// An index into Model::names.
using NameId = uint32_t;
inline constexpr NameId kNoName = 0;

// What the elements of one primitive have in common.
struct Kind {
  // An index into Model::groups.
  uint32_t group = 0;
  NameId material = kNoName;
  Topology topology = Topology::Triangles;
  bool hasUvs = false;
  bool hasNormals = false;

  auto operator<=>(const Kind&) const = default;
};

// No two share a vertex. Indices count from `firstVertex`; a primitive without any uses its vertices in
// order.
struct Primitive {
  Kind kind;
  size_t firstVertex = 0;
  size_t vertexCount = 0;
  size_t firstIndex = 0;
  size_t indexCount = 0;
  Box box{};
};

// A mesh. The groups of one OBJ object are neighbours, and have the same `object`.
struct Group {
  uint32_t object = 0;
  NameId objectName = kNoName;
  NameId name = kNoName;
};

struct Warning {
  std::string_view code;
  std::string message;
  std::optional<uint64_t> line;
};

// Further values of every vertex.
struct Attribute {
  // Its name in glTF. Without one, it is for the format's own use.
  std::string semantic;
  // What the file calls it, such as "uchar classification".
  std::string declaration;
  size_t components = 1;
  Array<float> values;

  [[nodiscard]] float* at(size_t vertex) const { return values.data() + components * vertex; }
  [[nodiscard]] bool isZero() const;
};

struct Model {
  // What the positions are relative to: see core/formats/origin.h.
  Coordinates origin{};
  // Each is empty or has an entry for every vertex. UVs and colours follow glTF's conventions.
  Array<float> positions;
  Array<float> normals;
  Array<float> uvs;
  Array<float> colors;
  size_t colorComponents = 3;
  std::vector<Attribute> attributes;
  Array<uint32_t> indices;
  // Of a binary STL file: see core/formats/stl/colors.h.
  Array<float> palette;

  // In the order of their groups.
  std::vector<Primitive> primitives;
  std::vector<Group> groups;
  // As the file has them, in whatever encoding.
  std::vector<std::string> names{""};
  // The files that this one names: OBJ's material libraries, PLY's textures.
  std::vector<NameId> references;
  std::vector<Warning> warnings;

  // Keeps the first warning of each code.
  void warn(std::string_view code, std::string message, std::optional<uint64_t> line = {});
  NameId addName(std::string_view name);
  // Of all `attributes`, for one vertex.
  [[nodiscard]] size_t attributeComponents() const;
};

// What a primitive or a name counts as towards limits.maxDecodedBytes, as each becomes JavaScript objects.
inline constexpr uint64_t kPrimitiveBytes = 4096;
inline constexpr uint64_t kNameBytes = 256;

// These formats have no compression, so of the limits on bytes only limits.maxDecodedBytes applies.
inline void checkModelBytes(uint64_t bytes, const Limits& limits) { limits.checkDecodedBytes(bytes, bytes); }

// Makes the primitives fit for glTF, and finds their boxes. Elements with a position that is not finite are
// left out, and normals get unit length.
void finish(Model& model);

}  // namespace meshlode::formats
