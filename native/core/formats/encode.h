// Writes the records of OBJ, STL and PLY files, with transforms baked. Numbers in text are the shortest that
// read back as the same float32.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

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
};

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

// What every vertex of a PLY file has, whatever its shape has.
struct PlyLayout {
  bool normals = false;
  bool uvs = false;
  size_t colorComponents = 0;
};

// The bytes of the sections, in order, in pieces. Throws InvalidArgument for a section outside its shape.
std::vector<Buffer> encode(Syntax syntax, PlyLayout layout, std::span<const Section> sections);

}  // namespace meshlode::formats
