// The start of a stream: its version, its kind of geometry, and its metadata.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/draco/reader.h"

namespace meshlode::draco {

enum class Encoding : uint8_t { PointCloud, SequentialMesh, Edgebreaker };

struct Header {
  struct AttributeName {
    uint32_t id;
    Bytes text;
  };

  static Header read(Reader& reader);

  // Empty if the metadata gives none.
  [[nodiscard]] std::string nameOf(uint32_t attributeId) const;

  Encoding encoding = Encoding::PointCloud;
  std::vector<AttributeName> names;
};

}  // namespace meshlode::draco
