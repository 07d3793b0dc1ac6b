// Writes the records of OBJ, STL and PLY files, with transforms baked. Numbers in text are the shortest that
// read back as the same float32; far from the origin, as the same float32 relative to their instance.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "core/formats/ply/types.h"
#include "core/mesh/topology.h"

namespace meshlode::formats {

enum class Syntax : uint8_t { Obj, BinaryStl, AsciiStl, BinaryPly, AsciiPly };

// A primitive. Its attributes are float32, with an element for each vertex.
struct Shape {
  mesh::Topology topology;
  mesh::Attribute positions;
  std::optional<mesh::Attribute> normals;
  std::optional<mesh::Attribute> uvs;
  std::optional<mesh::Attribute> colors;
  // u' = a u + c v + e, and v' = b u + d v + f.
  std::array<double, 6> uvMatrix{1, 0, 0, 1, 0, 0};
  // Whether OBJ gets the alpha of the colours.
  bool showsAlpha = false;
  // What PlyLayout refers to. One that is absent counts as zero.
  std::vector<std::optional<mesh::Attribute>> others{};
  // Empty, or the StoredShape of every splat, which then comes before the attributes made of it.
  std::span<const float> storedSplats{};
};

// The first of Shape::others, for splats.
enum SplatSlot : uint8_t { kOpacitySlot, kScaleSlot, kRotationSlot, kHarmonicsSlot };

// Some of the vertices, or of the points, line segments or triangles, of one instance of a shape.
struct Section {
  const Shape* shape = nullptr;
  mesh::Matrix matrix;
  bool ofVertices = false;
  size_t first = 0;
  size_t count = 0;
  // How many of each the file has before this instance.
  uint64_t positionsBefore = 0;
  uint64_t uvsBefore = 0;
  uint64_t normalsBefore = 0;
  // Written before the records.
  Bytes heading;
};

// A property that is one component of one of Shape::others. The one after that holds the rest of its Terms.
struct PlyField {
  PlyType type;
  size_t slot;
  size_t component;
};

// What every vertex of a PLY file has, whatever its shape has.
struct PlyLayout {
  bool doubles = false;
  bool normals = false;
  bool uvs = false;
  size_t colorComponents = 0;
  // For splats 1, 4, 9 or 16. Their values come after the first three fields, which stand for a normal.
  size_t harmonics = 0;
  std::vector<PlyField> fields;
};

// The bytes of the sections, in order, in pieces. Throws InvalidArgument for a section outside its shape.
std::vector<Buffer> encode(Syntax syntax, const PlyLayout& layout, std::span<const Section> sections);

}  // namespace meshlode::formats
