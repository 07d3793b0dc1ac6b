// What the OBJ, STL and PLY targets hold a parser to: a sound model, the same however the file is chunked.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/formats/model.h"
#include "core/runtime/source.h"
#include "fuzz/target.h"

namespace meshlode::fuzz {

inline void require(bool holds) {
  if (!holds) std::abort();
}

// Checks the model, and returns all that it says as bytes.
inline std::string describeModel(const formats::Model& model) {
  std::string bytes = describe(model.origin[0], model.origin[1], model.origin[2]);
  for (const auto& [kind, firstVertex, vertexCount, firstIndex, indexCount, box] : model.primitives) {
    const auto append = [&bytes](const auto& values, size_t first, size_t count) {
      require(fitsWithin(first, count, values.size()));
      const auto part = values.span().subspan(first, count);
      for (const auto value : part) require(std::isfinite(static_cast<double>(value)));
      bytes.append(reinterpret_cast<const char*>(part.data()), part.size_bytes());
    };
    require(vertexCount > 0 && box.finite &&
            (indexCount == 0 ? vertexCount : indexCount) % static_cast<size_t>(kind.topology) == 0);
    append(model.positions, 3 * firstVertex, 3 * vertexCount);
    if (kind.hasNormals) append(model.normals, 3 * firstVertex, 3 * vertexCount);
    if (kind.hasUvs) append(model.uvs, 2 * firstVertex, 2 * vertexCount);
    if (!model.colors.empty())
      append(model.colors, model.colorComponents * firstVertex, model.colorComponents * vertexCount);
    for (const auto& [semantic, declaration, components, values] : model.attributes) {
      if (!semantic.empty()) append(values, components * firstVertex, components * vertexCount);
    }
    append(model.indices, firstIndex, indexCount);
    for (const uint32_t index : model.indices.span().subspan(firstIndex, indexCount))
      require(index < vertexCount);
    const formats::Group& group = model.groups.at(kind.group);
    bytes += model.names.at(kind.material) + model.names.at(group.objectName) + model.names.at(group.name);
  }
  return bytes;
}

template <typename Read>
int runReader(const uint8_t* data, size_t size, const Read& read) {
  const MemorySource source({data, size});
  bool overLimit = false;
  const auto attempt = [&](size_t chunkBytes) -> std::optional<std::string> {
    try {
      return describeModel(read(source, formats::ReadOptions{kLimits, chunkBytes}));
    } catch (const Error& error) {
      require(error.code != ErrorCode::Internal && error.code != ErrorCode::FileChanged);
      overLimit = overLimit || error.code == ErrorCode::LimitExceeded;
      return std::nullopt;
    }
  };
  const std::optional<std::string> whole = attempt(size_t{1} << 20);
  require(attempt(2 * (size / 32 + size % 16 + 1)) == whole || overLimit);
  return 0;
}

}  // namespace meshlode::fuzz
