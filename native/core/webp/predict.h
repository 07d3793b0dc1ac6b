// Predictive coding with rounded residuals, as in the near-lossless mode of JPEG-LS: each pixel is predicted
// from what a decoder will have, so errors do not add up. Noise hides errors, so noisy tiles are rounded
// further.
#pragma once

#include <cstdint>

#include "core/runtime/buffer.h"

namespace meshlode::webp {

// Red, green, blue and alpha, a byte each.
struct Image {
  Bytes rgba;
  size_t width;
  size_t height;
  // Without it, alpha counts as 255.
  bool hasAlpha;
};

// How far a value may move, up to 8. A channel that is constant in a tile is exact there.
struct Tolerance {
  unsigned smooth;
  unsigned noisy;
};

// Each is a Plane.
struct Prediction {
  Array<uint32_t> residuals;
  // By tile.
  Array<uint32_t> predictors;
  Array<uint32_t> groups;
};

Prediction predict(const Image& image, Tolerance tolerance);

}  // namespace meshlode::webp
