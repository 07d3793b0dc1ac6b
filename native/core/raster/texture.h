// Textures, filtered through a pyramid of ever smaller copies (Williams, "Pyramidal Parametrics", 1983).
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/raster/color.h"
#include "core/runtime/buffer.h"

namespace meshlode::raster {

struct Image {
  // Throws InvalidArgument unless `pixels` starts with that many, and at least one.
  Image(std::span<const Rgba> pixels, size_t columns, size_t rows);

  [[nodiscard]] size_t size() const { return width * height; }

  const Rgba* texels;
  size_t width;
  size_t height;
};

// The levels, one after the other, down to a single texel. The size is that of the first.
struct Pyramid {
  Array<Rgba> texels;
  size_t width;
  size_t height;
};

// Leaves out the levels with a side over `longestSide`. Without `keepAlpha`, every texel becomes opaque.
Pyramid buildPyramid(Image image, size_t longestSide, bool keepAlpha);

// By their glTF codes.
enum class Wrap : uint16_t { Clamp = 33071, Mirror = 33648, Repeat = 10497 };

struct Sampler {
  Wrap wrapU = Wrap::Repeat;
  Wrap wrapV = Wrap::Repeat;
  // Enlarged texels show as squares.
  bool blocky = false;
};

struct Uv {
  double u = 0;
  double v = 0;
};

inline Uv operator+(Uv a, Uv b) { return {a.u + b.u, a.v + b.v}; }
inline Uv operator-(Uv a, Uv b) { return {a.u - b.u, a.v - b.v}; }
inline Uv operator*(Uv a, double factor) { return {a.u * factor, a.v * factor}; }

// Borrows the texels of a Pyramid. Coordinates may be anything, NaN included.
class Texture {
 public:
  Texture(std::span<const Rgba> texels, size_t width, size_t height, Sampler sampler);

  // The mean colour of the parallelogram around `centre` that has these sides.
  [[nodiscard]] Color average(Uv centre, Uv across, Uv down) const;

 private:
  // These return premultiplied colours.
  [[nodiscard]] Color trilinear(Uv at, float level) const;
  [[nodiscard]] Color bilinear(Uv at, const Image& level) const;
  [[nodiscard]] Color nearest(Uv at) const;

  std::vector<Image> levels_;
  Sampler sampler_;
};

}  // namespace meshlode::raster
