#include "core/raster/texture.h"

#include <bit>
#include <cmath>

#include "core/runtime/thread_pool.h"

namespace meshlode::raster {
namespace {

constexpr size_t kRowsPerPiece = 64;
// Along a slanted footprint. With one, floors and roads would blur.
constexpr int kMostProbes = 4;

// In the form in which texels may be averaged.
template <Encoding kEncoding>
Color loadTexel(Rgba texel) {
  if constexpr (kEncoding == Encoding::Linear) return fractionsOf(texel);
  return kEncoding == Encoding::Translucent ? premultiply(decode(texel)) : decode(texel);
}

template <Encoding kEncoding>
Rgba meanOfFour(Rgba a, Rgba b, Rgba c, Rgba d) {
  if constexpr (kEncoding == Encoding::Linear) {
    const auto mean = [&](uint8_t Rgba::*channel) {
      return static_cast<uint8_t>((a.*channel + b.*channel + c.*channel + d.*channel + 2) / 4);
    };
    return {mean(&Rgba::r), mean(&Rgba::g), mean(&Rgba::b), mean(&Rgba::a)};
  }
  constexpr auto kLoad = loadTexel<kEncoding>;
  const Color mean = (kLoad(a) + kLoad(b) + kLoad(c) + kLoad(d)) * 0.25F;
  return encode(kEncoding == Encoding::Translucent ? unpremultiply(mean) : mean);
}

size_t halved(size_t side) { return (side + 1) / 2; }

// The pairs of an odd side overlap in the middle, so that the levels do not drift apart.
size_t firstOfPair(size_t pair, size_t side) {
  return side % 2 == 0 || 4 * pair < side ? 2 * pair : 2 * pair - 1;
}

template <Encoding kEncoding>
Image halve(Image from, std::span<Rgba> into) {
  const Image to(into, halved(from.width), halved(from.height));
  parallelRanges(to.height, kRowsPerPiece, [=](size_t begin, size_t end) {
    const size_t next = from.width > 1 ? 1 : 0;
    for (size_t y = begin; y < end; ++y) {
      const Rgba* const upper = from.texels + firstOfPair(y, from.height) * from.width;
      const Rgba* const lower = from.height > 1 ? upper + from.width : upper;
      for (size_t x = 0; x < to.width; ++x) {
        const size_t left = firstOfPair(x, from.width);
        into[y * to.width + x] =
            meanOfFour<kEncoding>(upper[left], upper[left + next], lower[left], lower[left + next]);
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
  if (coordinate >= 0 && coordinate < 1) return coordinate;
  if (wrap == Wrap::Repeat) coordinate -= std::floor(coordinate);
  if (wrap == Wrap::Mirror) coordinate = 1 - std::abs(coordinate - 2 * std::floor(coordinate / 2) - 1);
  return coordinate > 0 ? std::min(coordinate, 1.0) : 0;
}

// The two texels around a wrapped coordinate.
struct Neighbours {
  Neighbours(double coordinate, size_t texels, Wrap wrap) {
    const auto side = static_cast<ptrdiff_t>(texels);
    const double position = coordinate * static_cast<double>(side) + 0.5;
    second = static_cast<ptrdiff_t>(position);
    share = static_cast<float>(position - static_cast<double>(second));
    first = second - 1;
    if (first < 0) first = wrap == Wrap::Repeat ? side - 1 : 0;
    if (second == side) second = wrap == Wrap::Repeat ? 0 : side - 1;
  }

  ptrdiff_t first;
  ptrdiff_t second;
  // Of the second.
  float share;
};

template <Encoding kEncoding>
Color bilinear(const Image& level, Uv at, const Sampler& sampler, bool blocky = false) {
  Neighbours x(at.u, level.width, sampler.wrapU);
  Neighbours y(at.v, level.height, sampler.wrapV);
  if (blocky)
    for (Neighbours* pair : {&x, &y}) pair->share = pair->share < 0.5F ? 0 : 1;
  const auto along = [&](ptrdiff_t row) {
    const Rgba* const texels = level.texels + row * static_cast<ptrdiff_t>(level.width);
    return mix(loadTexel<kEncoding>(texels[x.first]), loadTexel<kEncoding>(texels[x.second]), x.share);
  };
  return mix(along(y.first), along(y.second), y.share);
}

// Exact at powers of two, and straight between them.
float roughLog2(float value) { return static_cast<float>(std::bit_cast<int32_t>(value)) * 0x1p-23F - 127; }

}  // namespace

Image::Image(std::span<const Rgba> pixels, size_t columns, size_t rows)
    : texels(pixels.data()), width(columns), height(rows) {
  if (columns == 0 || rows == 0 || checkedMultiply(columns, rows) > pixels.size())
    fail(ErrorCode::InvalidArgument, pixels.size(), " pixels do not make an image of ", columns, " by ",
         rows);
}

Pyramid buildPyramid(Image image, size_t longestSide, Encoding encoding) {
  const auto reduce = encoding == Encoding::Translucent ? halve<Encoding::Translucent>
                      : encoding == Encoding::Srgb      ? halve<Encoding::Srgb>
                                                        : halve<Encoding::Linear>;
  Array<Rgba> reduced;
  while (std::max(image.width, image.height) > std::max<size_t>(longestSide, 1)) {
    Array<Rgba> next(halved(image.width) * halved(image.height));
    image = reduce(image, next.span());
    reduced = std::move(next);
  }
  Pyramid pyramid{Array<Rgba>(pyramidSize(image.width, image.height)), image.width, image.height};
  std::span<Rgba> rest = pyramid.texels.span();
  std::copy_n(image.texels, image.size(), rest.begin());
  while (image.size() > 1) {
    rest = rest.subspan(image.size());
    image = reduce(image, rest);
  }
  return pyramid;
}

Texture::Texture(std::span<const Rgba> texels, size_t width, size_t height, Encoding encoding,
                 Sampler sampler)
    : levels_{Image(texels, width, height)}, encoding_(encoding), sampler_(sampler) {
  for (Image last = levels_.back(); last.size() > 1;) {
    texels = texels.subspan(last.size());
    last = levels_.emplace_back(texels, halved(last.width), halved(last.height));
  }
}

template <Encoding kEncoding>
Color Texture::filter(const Footprint& footprint) const {
  const auto inTexels = [&full = levels_[0]](Uv side) {
    const double u = side.u * static_cast<double>(full.width);
    const double v = side.v * static_cast<double>(full.height);
    return std::sqrt(u * u + v * v);
  };
  const auto wrap = [&](Uv at) { return Uv{wrapped(at.u, sampler_.wrapU), wrapped(at.v, sampler_.wrapV)}; };
  const double width = inTexels(footprint.across);
  const double height = inTexels(footprint.down);
  const double longer = std::min(std::max(width, height), 1e9);
  if (!(longer > 1))
    return bilinear<kEncoding>(levels_[0], wrap(footprint.centre), sampler_, sampler_.blocky);

  const double shorter = std::min(std::max(1.0, std::min(width, height)), longer);
  int probes = 1;
  while (probes < kMostProbes && longer > shorter * (probes + 0.5)) ++probes;
  const double share = 1.0 / probes;
  const float level = roughLog2(static_cast<float>(std::max(longer * share, shorter)));
  const size_t finer = std::min(static_cast<size_t>(static_cast<int>(level)), levels_.size() - 1);
  const size_t coarser = std::min(finer + 1, levels_.size() - 1);
  const Uv step = (width > height ? footprint.across : footprint.down) * share;
  Color fine;
  Color coarse;
  for (int probe = 0; probe < probes; ++probe) {
    const Uv at = wrap(footprint.centre + step * (probe - (probes - 1) / 2.0));
    fine += bilinear<kEncoding>(levels_[finer], at, sampler_);
    coarse += bilinear<kEncoding>(levels_[coarser], at, sampler_);
  }
  return mix(fine, coarse, level - static_cast<float>(finer)) * static_cast<float>(share);
}

Color Texture::average(const Footprint& footprint) const {
  if (encoding_ == Encoding::Translucent) return unpremultiply(filter<Encoding::Translucent>(footprint));
  return encoding_ == Encoding::Srgb ? filter<Encoding::Srgb>(footprint)
                                     : filter<Encoding::Linear>(footprint);
}

}  // namespace meshlode::raster
