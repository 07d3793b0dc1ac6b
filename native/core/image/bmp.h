// Windows and OS/2 bitmaps: 1 to 32 bits, with palettes, bit fields or run-length coding, in either row
// order.
#pragma once

#include "core/image/bitmap.h"

namespace meshlode::image {

Bitmap decodeBmp(Bytes file, const Limits& limits);

}  // namespace meshlode::image
