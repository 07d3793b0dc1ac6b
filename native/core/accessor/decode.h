// Decodes a batch of accessors. Each output byte is written once: packed data is read straight into place,
// and everything else passes through a small window, which neighbouring and interleaved accessors share.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "core/accessor/layout.h"
#include "core/runtime/source.h"

namespace meshlode {

struct Stored {
  const Source* source = nullptr;
  uint64_t offset = 0;
};

struct Sparse {
  uint64_t count = 0;
  ComponentType indexType = ComponentType::Uint32;
  Stored indices;
  Stored values;
  // The read may be part of an accessor: where it starts, and how many elements the whole has.
  uint64_t firstElement = 0;
  uint64_t accessorCount = 0;
};

struct AccessorRead {
  // Without a source, `output` already holds the base values.
  Stored base;
  uint64_t stride = 0;
  ElementLayout layout;
  const Sparse* sparse = nullptr;
  // For indices: every value must be below it.
  std::optional<uint64_t> vertexCount;
  // Aligned for its components. Its size gives the number of elements.
  MutableBytes output;
};

// An error's place.item is the position of the read that failed.
void decodeAccessors(std::span<const AccessorRead> reads);

}  // namespace meshlode
