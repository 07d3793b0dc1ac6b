// The triangle mode and the index sequence mode.
#pragma once

#include "core/meshopt/decode.h"

namespace meshlode::meshopt {

uint64_t shortestIndexStream(const View& view);

// The view is valid, and the input no shorter than the shortest stream.
void decodeIndices(const Source& input, const View& view, unsigned version, MutableBytes output);

}  // namespace meshlode::meshopt
