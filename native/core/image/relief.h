// Height maps, which glTF lacks, as normal maps.
#pragma once

#include "core/runtime/buffer.h"

namespace meshlode::image {

// From a byte for each texel to RGB in glTF's tangent space, by central differences. White stands a hundredth
// of the longer side above black, as no file says how high it is.
Buffer normalsOfHeights(Bytes heights, size_t width);

// Whether nearly all RGB pixels are grey, but for what lossy compression does. No normal map is.
bool isGrey(Bytes rgb);

}  // namespace meshlode::image
