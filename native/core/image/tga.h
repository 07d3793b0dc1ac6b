// Truevision TGA: true colour, grey or with a palette; plain or run-length coded; from any corner.
#pragma once

#include "core/image/bitmap.h"

namespace meshlode::image {

Bitmap decodeTga(Bytes file, const Limits& limits);

}  // namespace meshlode::image
