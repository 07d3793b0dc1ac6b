// The header of a PLY file, and what each of its properties means to us.
#pragma once

#include <string>
#include <vector>

#include "core/formats/model.h"
#include "core/formats/ply/types.h"
#include "core/runtime/source.h"

namespace meshlode::formats {

// Those before Unused are the slots of a vertex.
enum class PlyRole : uint8_t {
  X,
  Y,
  Z,
  NormalX,
  NormalY,
  NormalZ,
  U,
  V,
  Red,
  Green,
  Blue,
  Alpha,
  Unused,
  Corners,
  CornerUvs,
  Texture,
  Endpoint,
  // A component of one of PlyHeader::columns.
  Column,
  // The first of its Terms goes there, and the others to the next column.
  WideColumn,
  // An integer whose 32 bits go there as they are.
  BitsColumn,
};

struct PlyProperty {
  std::string name;
  PlyType type = PlyType::Float32;
  // The type of the length, if it is a list.
  std::optional<PlyType> lengthType;
  PlyRole role = PlyRole::Unused;
  // Of a coordinate.
  double origin = 0;
  size_t column = 0;
  size_t component = 0;
};

// What becomes one of Model::attributes.
struct PlyColumn {
  std::string semantic;
  std::string declaration;
  uint64_t count = 0;
  size_t components = 1;
};

struct PlyElement {
  enum class Use : uint8_t { None, Vertices, Columns, Faces, Strips, Edges };

  std::string name;
  uint64_t count = 0;
  std::vector<PlyProperty> properties;
  Use use = Use::None;

  [[nodiscard]] const PlyProperty* find(PlyRole role) const;
  [[nodiscard]] bool joinsVertices() const { return use >= Use::Faces; }
};

struct PlyHeader {
  enum class Format : uint8_t { Ascii, LittleEndian, BigEndian };
  enum class Splats : uint8_t { None, Plain, Packed };

  Format format = Format::Ascii;
  // Only those that have both records and properties.
  std::vector<PlyElement> elements;
  std::vector<PlyColumn> columns;
  Splats splats = Splats::None;
  // The names in "TextureFile" comments.
  std::vector<std::string> textures;
  // A list of what is left out, for a warning.
  std::string unused;
  // Lines that are not blank, "end_header" among them.
  uint64_t rows = 0;
  // The offset of the line break after "end_header", in a binary file.
  uint64_t end = 0;
  // With CR alone, going by the first.
  bool endsLinesWithCr = false;

  [[nodiscard]] const PlyElement* vertices() const;
  void setOrigin(const Coordinates& origin);
};

PlyHeader readPlyHeader(const Source& source);

std::string_view nameOf(PlyType type);

}  // namespace meshlode::formats
