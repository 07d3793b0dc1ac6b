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

// What the bytes of a texel mean.
enum class Encoding : uint8_t {
  // sRGB, and an alpha that says how much of it is there.
  Translucent,
  // sRGB, and an alpha that has nothing to do with it.
  Srgb,
  // Four linear numbers.
  Linear,
};

// The levels, one after the other, down to a single texel. The size is that of the first.
struct Pyramid {
  Array<Rgba> texels;
  size_t width;
  size_t height;
};

// Leaves out the levels with a side over `longestSide`.
Pyramid buildPyramid(Image image, size_t longestSide, Encoding encoding);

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

// The parallelogram around `centre` that has these sides.
struct Footprint {
  Uv centre;
  Uv across;
  Uv down;
};

// Borrows the texels of a Pyramid. Coordinates may be anything, NaN included.
class Texture {
 public:
  Texture(std::span<const Rgba> texels, size_t width, size_t height, Encoding encoding, Sampler sampler);

  // The mean of the texels, linear and not premultiplied.
  [[nodiscard]] Color average(const Footprint& footprint) const;

 private:
  template <Encoding kEncoding>
  [[nodiscard]] Color filter(const Footprint& footprint) const;

  std::vector<Image> levels_;
  Encoding encoding_;
  Sampler sampler_;
};

}  // namespace meshlode::raster
