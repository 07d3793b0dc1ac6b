// WebP for images of data. Lossy WebP always halves the chroma, so this writes the lossless format (RFC
// 9649), of values that have each moved by a bounded amount. libwebp's encoder of that format takes seven
// times as long.
#pragma once

#include "core/webp/predict.h"

namespace meshlode::webp {

// A whole file. Throws InvalidArgument for a size that the format cannot hold.
Buffer encode(const Image& image, Tolerance tolerance);

}  // namespace meshlode::webp
