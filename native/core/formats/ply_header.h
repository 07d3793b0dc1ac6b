// The header of a PLY file, and what each of its properties means to us.
#pragma once

#include <string>
#include <vector>

#include "core/accessor/component.h"
#include "core/formats/model.h"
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
};

struct PlyProperty {
  std::string name;
  ComponentType type = ComponentType::Float32;
  // The type of the length, if it is a list.
  std::optional<ComponentType> lengthType;
  PlyRole role = PlyRole::Unused;
};

struct PlyElement {
  enum class Use : uint8_t { None, Vertices, Faces, Strips, Edges };

  std::string name;
  uint64_t count = 0;
  std::vector<PlyProperty> properties;
  Use use = Use::None;

  [[nodiscard]] const PlyProperty* find(PlyRole role) const;
};

struct PlyHeader {
  enum class Format : uint8_t { Ascii, LittleEndian, BigEndian };

  Format format = Format::Ascii;
  // Only those that have both records and properties.
  std::vector<PlyElement> elements;
  // Lines that are not blank, "end_header" among them.
  uint64_t rows = 0;
  // The offset of the line break after "end_header", in a binary file.
  uint64_t end = 0;
  // With CR alone, going by the first.
  bool endsLinesWithCr = false;
};

// Adds its warnings and references to the model.
PlyHeader readPlyHeader(const Source& source, Model& model);

}  // namespace meshlode::formats
