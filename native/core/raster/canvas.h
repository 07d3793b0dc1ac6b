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

// What a surface puts into a pixel.
struct Fragment {
  // Its alpha is below 1 only for glass, which replaces what is behind it and shows the page instead.
  Color color;
  // Below 1, it is blended over what is behind it.
  float opacity = 1;
  // How much its creases are darkened.
  float creases = 0;
};

// Each has an element for every pixel. Those after the first may be empty.
struct Layers {
  std::span<Pixel> solid;
  // Translucent surfaces, each in front of or behind all those before it (Salvi and Vaidyanathan,
  // "Multi-Layer Alpha Blending", 2014, with one layer). That needs no sorting and is exact for two surfaces,
  // provided that the opaque ones are drawn first.
  std::span<Pixel> veil{};
  // Gaussian splats, likewise but with eight layers, nearest first, in the places of the samples.
  std::span<Pixel> splats{};
  // The `creases` of the last solid fragment.
  std::span<uint8_t> creases{};
};

// Borrows its memory, so that the picture can outlast a job.
class Canvas {
 public:
  static constexpr size_t kLongestSide = 4096;

  // Throws InvalidArgument unless the layers are of that size.
  Canvas(Layers layers, size_t width, size_t height);

  [[nodiscard]] size_t width() const { return width_; }
  [[nodiscard]] size_t height() const { return height_; }
  [[nodiscard]] const Layers& layers() const { return layers_; }

  void clear() const;

  // The samples that no opaque surface hides.
  [[nodiscard]] Coverage visible(size_t pixel, const Nearness& nearness) const {
    const Nearness& solid = layers_.solid[pixel].nearness;
    Coverage result = 0;
    for (size_t s = 0; s < kSamples; ++s) result |= Coverage{nearness[s] >= solid[s]} << s;
    return result;
  }

  // Hides what is behind these samples, which are to be painted later.
  void reserve(size_t pixel, Coverage samples, const Nearness& nearness) const;

  // Without a veil, a fragment is either opaque or absent.
  void paint(size_t pixel, Coverage samples, const Nearness& nearness, const Fragment& fragment) const;

  // Splats are trained to be blended as sRGB, without being made linear.
  void addSplat(size_t pixel, float nearness, Rgba color) const;

  // The finished pixels, row by row from the top.
  [[nodiscard]] Array<Rgba> develop() const;

 private:
  [[nodiscard]] Rgba resolve(size_t pixel) const;

  size_t width_;
  size_t height_;
  Layers layers_;
};

}  // namespace meshlode::raster
