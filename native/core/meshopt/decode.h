// Decodes buffer views of EXT_meshopt_compression and KHR_meshopt_compression, as the appendices of the
// latter specify them. The bitstream of the former is a subset.
#pragma once

#include <cstdint>

#include "core/meshopt/bitstream.h"
#include "core/runtime/buffer.h"
#include "core/runtime/bytes.h"
#include "core/runtime/source.h"

namespace meshlode::meshopt {

struct View {
  Mode mode = Mode::Attributes;
  Filter filter = Filter::None;
  uint64_t count = 0;
  uint64_t byteStride = 0;
};

// Both throw InvalidMeshopt for a view that the extensions forbid, and for a damaged stream. Indices are not
// compared with any vertex count.

// Nothing is allocated for a count that the input is too short to hold, so the result is at most 1,024
// times as long as the input.
Buffer decode(const Source& input, const View& view);

// The output must have count * byteStride bytes, and needs no alignment.
void decode(Bytes input, const View& view, MutableBytes output);

}  // namespace meshlode::meshopt
