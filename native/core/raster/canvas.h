// The picture while it is drawn: a depth and a colour for each of eight samples of each pixel.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/raster/color.h"
#include "core/runtime/buffer.h"

namespace meshlode::raster {

inline constexpr size_t kSamples = 8;

// One bit for each sample of a pixel.
using Coverage = uint32_t;

// Within the pixel. No two share a row, a column or a diagonal, so edges of any slope get all their shades.
inline constexpr std::array<float, kSamples> kSampleX{0.0625, 0.1875, 0.3125, 0.4375,
                                                      0.5625, 0.6875, 0.8125, 0.9375};
inline constexpr std::array<float, kSamples> kSampleY{0.4375, 0.6875, 0.9375, 0.1875,
                                                      0.8125, 0.0625, 0.5625, 0.3125};

// The reciprocal of the distance from the camera, which is linear across the picture. Zero is nothing.
using Nearness = std::array<float, kSamples>;

struct Pixel {
  Nearness nearness;
  std::array<Rgba, kSamples> colors;
};

// Borrows its memory, so that the picture can outlast a job.
//
// Translucent surfaces gather in a second layer, the veil, each in front of or behind all those before it
// (Salvi and Vaidyanathan, "Multi-Layer Alpha Blending", 2014, with one layer). That needs no sorting and is
// exact for two surfaces, provided that the opaque ones are drawn first.
class Canvas {
 public:
  static constexpr size_t kLongestSide = 4096;

  // Throws InvalidArgument unless `memory` is one or two layers of that size.
  Canvas(MutableBytes memory, size_t width, size_t height);

  [[nodiscard]] size_t width() const { return width_; }
  [[nodiscard]] size_t height() const { return height_; }

  void clear() const;

  // The samples that no opaque surface hides.
  [[nodiscard]] Coverage visible(size_t pixel, const Nearness& nearness) const {
    Coverage result = 0;
    for (size_t s = 0; s < kSamples; ++s) result |= Coverage{nearness[s] >= solid_[pixel].nearness[s]} << s;
    return result;
  }

  // Without a veil, every colour is opaque.
  void paint(size_t pixel, Coverage samples, const Nearness& nearness, Color color) const;

  // The finished pixels, row by row from the top.
  [[nodiscard]] Array<Rgba> develop() const;

 private:
  [[nodiscard]] Color colorAt(size_t pixel, size_t sample) const;

  size_t width_;
  size_t height_;
  std::span<Pixel> solid_;
  std::span<Pixel> veil_;
};

}  // namespace meshlode::raster
