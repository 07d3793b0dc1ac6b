// The triangle mode.
#pragma once

#include "core/meshopt/decode.h"

namespace meshlode::meshopt {

// The view is valid, and the input no shorter than the shortest stream.
void decodeTriangles(const Source& input, const View& view, unsigned version, MutableBytes output);

}  // namespace meshlode::meshopt
