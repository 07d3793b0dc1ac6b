// The attribute mode.
#pragma once

#include "core/meshopt/decode.h"

namespace meshlode::meshopt {

uint64_t shortestAttributeStream(const View& view, unsigned version);

// The view is valid, and the input no shorter than the shortest stream. Applies the filter.
void decodeAttributes(const Source& input, const View& view, unsigned version, MutableBytes output);

}  // namespace meshlode::meshopt
