#include "core/raster/texture.h"

#include <cmath>

#include "core/runtime/thread_pool.h"

namespace meshlode::raster {
namespace {

constexpr size_t kRowsPerPiece = 64;
// Along a slanted footprint. With one, floors and roads would blur.
constexpr int kMostProbes = 4;

size_t halved(size_t side) { return (side + 1) / 2; }

// The pairs of an odd side overlap in the middle, so that the levels do not drift apart.
size_t firstOfPair(size_t pair, size_t side) {
  return side % 2 == 0 || 4 * pair < side ? 2 * pair : 2 * pair - 1;
}

Rgba opaque(Rgba texel) { return {texel.r, texel.g, texel.b, 255}; }

Image halve(Image from, std::span<Rgba> into, bool keepAlpha) {
  const Image to(into, halved(from.width), halved(from.height));
  const auto at = [&](size_t x, size_t y) {
    const Rgba texel = from.texels[std::min(y, from.height - 1) * from.width + std::min(x, from.width - 1)];
    return premultiply(decode(keepAlpha ? texel : opaque(texel)));
  };
  parallelRanges(to.height, kRowsPerPiece, [&](size_t begin, size_t end) {
    for (size_t y = begin; y < end; ++y) {
      const size_t top = firstOfPair(y, from.height);
      for (size_t x = 0; x < to.width; ++x) {
        const size_t left = firstOfPair(x, from.width);
        const Color sum = at(left, top) + at(left + 1, top) + at(left, top + 1) + at(left + 1, top + 1);
        into[y * to.width + x] = encode(unpremultiply(sum * 0.25F));
      }
    }
  });
  return to;
}

size_t pyramidSize(size_t width, size_t height) {
  size_t size = 1;
  for (; width * height > 1; width = halved(width), height = halved(height)) size += width * height;
  return size;
}

// From 0 to 1.
double wrapped(double coordinate, Wrap wrap) {
  if (wrap == Wrap::Repeat) coordinate -= std::floor(coordinate);
  if (wrap == Wrap::Mirror) coordinate = 1 - std::abs(coordinate - 2 * std::floor(coordinate / 2) - 1);
  return coordinate > 0 ? std::min(coordinate, 1.0) : 0;
}

// The two texels around a coordinate.
struct Neighbours {
  Neighbours(double coordinate, size_t side, Wrap wrap) {
    const double position = wrapped(coordinate, wrap) * static_cast<double>(side) + 0.5;
    second = static_cast<size_t>(position);
    share = static_cast<float>(position - static_cast<double>(second));
    const bool repeats = wrap == Wrap::Repeat;
    first = second > 0 ? second - 1 : repeats ? side - 1 : 0;
    if (second == side) second = repeats ? 0 : side - 1;
  }

  size_t first;
  size_t second;
  // Of the second.
  float share;
};

Color mix(Color a, Color b, float share) { return a * (1 - share) + b * share; }

}  // namespace

Image::Image(std::span<const Rgba> pixels, size_t columns, size_t rows)
    : texels(pixels.data()), width(columns), height(rows) {
  if (columns == 0 || rows == 0 || checkedMultiply(columns, rows) > pixels.size())
    fail(ErrorCode::InvalidArgument, pixels.size(), " pixels do not make an image of ", columns, " by ",
         rows);
}

Pyramid buildPyramid(Image image, size_t longestSide, bool keepAlpha) {
  Array<Rgba> reduced;
  while (std::max(image.width, image.height) > std::max<size_t>(longestSide, 1)) {
    Array<Rgba> next(halved(image.width) * halved(image.height));
    image = halve(image, next.span(), keepAlpha);
    reduced = std::move(next);
  }
  Pyramid pyramid{Array<Rgba>(pyramidSize(image.width, image.height)), image.width, image.height};
  std::span<Rgba> rest = pyramid.texels.span();
  std::transform(image.texels, image.texels + image.size(), rest.begin(),
                 [=](Rgba texel) { return keepAlpha ? texel : opaque(texel); });
  while (image.size() > 1) {
    rest = rest.subspan(image.size());
    image = halve(image, rest, keepAlpha);
  }
  return pyramid;
}

Texture::Texture(std::span<const Rgba> texels, size_t width, size_t height, Sampler sampler)
    : levels_{Image(texels, width, height)}, sampler_(sampler) {
  for (Image last = levels_.back(); last.size() > 1;) {
    texels = texels.subspan(last.size());
    last = levels_.emplace_back(texels, halved(last.width), halved(last.height));
  }
}

Color Texture::average(Uv centre, Uv across, Uv down) const {
  const auto inTexels = [&full = levels_[0]](Uv side) {
    const double u = side.u * static_cast<double>(full.width);
    const double v = side.v * static_cast<double>(full.height);
    return std::sqrt(u * u + v * v);
  };
  const double width = inTexels(across);
  const double height = inTexels(down);
  const double longer = std::max(width, height);
  if (!(longer > 1)) return unpremultiply(sampler_.blocky ? nearest(centre) : bilinear(centre, levels_[0]));

  const double shorter = std::max(1.0, std::min(width, height));
  int probes = 1;
  while (probes < kMostProbes && longer > shorter * (probes + 0.5)) ++probes;
  const auto level = static_cast<float>(std::log2(std::max(longer / probes, shorter)));
  const Uv step = (width > height ? across : down) * (1.0 / probes);
  Color sum;
  for (int probe = 0; probe < probes; ++probe)
    sum += trilinear(centre + step * (probe - (probes - 1) / 2.0), level);
  return unpremultiply(sum * (1 / static_cast<float>(probes)));
}

Color Texture::trilinear(Uv at, float level) const {
  if (!(level < static_cast<float>(levels_.size() - 1))) return bilinear(at, levels_.back());
  const auto finer = static_cast<size_t>(level);
  return mix(bilinear(at, levels_[finer]), bilinear(at, levels_[finer + 1]),
             level - static_cast<float>(finer));
}

Color Texture::bilinear(Uv at, const Image& level) const {
  const Neighbours x(at.u, level.width, sampler_.wrapU);
  const Neighbours y(at.v, level.height, sampler_.wrapV);
  const auto along = [&](size_t row) {
    const Rgba* const texels = level.texels + row * level.width;
    return mix(premultiply(decode(texels[x.first])), premultiply(decode(texels[x.second])), x.share);
  };
  return mix(along(y.first), along(y.second), y.share);
}

Color Texture::nearest(Uv at) const {
  const Image& full = levels_[0];
  const auto closer = [](Neighbours pair) { return pair.share < 0.5F ? pair.first : pair.second; };
  const size_t row = closer({at.v, full.height, sampler_.wrapV});
  return premultiply(decode(full.texels[row * full.width + closer({at.u, full.width, sampler_.wrapU})]));
}

}  // namespace meshlode::raster
