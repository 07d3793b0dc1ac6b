// Loops over decoded images: red, green, blue and alpha, a byte each.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "core/runtime/buffer.h"
#include "core/runtime/bytes.h"

namespace meshlode::image {

using Channels = std::array<uint8_t, 4>;

struct Survey {
  Channels least;
  Channels greatest;
  // Red, green and blue are equal in every pixel.
  bool isGrey;
};

Survey survey(Bytes rgba);

struct Deviation {
  Channels greatest;
  // In degrees, with the pixels read as normals. Those of `original` that are far too short for one do not
  // count.
  double angle;
};

Deviation deviation(Bytes original, Bytes changed);

// Keeps grey (1), grey and alpha (2), colour (3) or all (4) channels.
Buffer pack(Bytes rgba, size_t channels);

// Gives the pixels whose alpha is below `alpha` the colour that they have in `rgb`.
void replaceColors(MutableBytes rgba, Bytes rgb, unsigned alpha);

}  // namespace meshlode::image
