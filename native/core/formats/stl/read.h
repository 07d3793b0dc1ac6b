// STL, ASCII and binary. Each solid becomes one primitive without indices; facet normals are not kept.
#pragma once

#include "core/formats/model.h"
#include "core/runtime/source.h"

namespace meshlode::formats {

// A binary file is a header and a count, then for each facet a normal, three corners and two spare bytes.
inline constexpr size_t kStlHeaderBytes = 84;
inline constexpr size_t kStlFacetBytes = 50;

enum class StlPositions : uint8_t {
  Read,
  // Where they can be used as a binary file has them, Model::positions and colors stay empty: see
  // readStlFacets.
  LeaveInFile,
};

// Progress is in bytes.
Model readStl(const Source& source, const ReadOptions& options, StlPositions positions = StlPositions::Read);

Model readAsciiStl(const Source& source, const ReadOptions& options);

// The corners of `count` binary facets, the first of which is at `offset`.
Array<float> readStlFacets(const Source& source, uint64_t offset, size_t count);

// Their colours, by a Model::palette with one for each value.
Array<float> readStlColors(const Source& source, uint64_t offset, size_t count,
                           std::span<const float> palette);

}  // namespace meshlode::formats
