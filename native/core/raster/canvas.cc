#include "core/raster/canvas.h"

#include "core/runtime/thread_pool.h"

namespace meshlode::raster {
namespace {

constexpr size_t kPixelsPerPiece = size_t{1} << 14;
// Exporters often blend materials that are opaque almost everywhere; those parts need a true depth test.
constexpr float kNearlyOpaque = 0.98F;

void addToVeil(Pixel& veil, size_t sample, float nearness, Color premultiplied) {
  const Color before = premultiply(decode(veil.colors[sample]));
  const bool inFront = nearness >= veil.nearness[sample];
  veil.colors[sample] =
      encode(unpremultiply(inFront ? over(premultiplied, before) : over(before, premultiplied)));
  if (inFront) veil.nearness[sample] = nearness;
}

}  // namespace

Canvas::Canvas(MutableBytes memory, size_t width, size_t height) : width_(width), height_(height) {
  const std::span<Pixel> layers(reinterpret_cast<Pixel*>(memory.data()), memory.size() / sizeof(Pixel));
  const size_t count = width * height;
  if (count == 0 || std::max(width, height) > kLongestSide ||
      (layers.size() != count && layers.size() != 2 * count))
    fail(ErrorCode::InvalidArgument, memory.size(), " bytes do not make a canvas of ", width, " by ", height);
  solid_ = layers.first(count);
  veil_ = layers.subspan(count);
}

void Canvas::clear() const {
  for (const std::span<Pixel> layer : {solid_, veil_}) {
    parallelRanges(layer.size(), kPixelsPerPiece, [&](size_t begin, size_t end) {
      std::memset(&layer[begin], 0, (end - begin) * sizeof(Pixel));
    });
  }
}

void Canvas::paint(size_t pixel, Coverage samples, const Nearness& nearness, Color color) const {
  if (!veil_.empty() && color.a < kNearlyOpaque) {
    if (color.a < 1 - kNearlyOpaque) return;
    for (size_t s = 0; s < kSamples; ++s)
      if ((samples >> s & 1) != 0) addToVeil(veil_[pixel], s, nearness[s], premultiply(color));
    return;
  }
  const Rgba stored = encode({color.r, color.g, color.b, 1});
  for (size_t s = 0; s < kSamples; ++s) {
    if ((samples >> s & 1) == 0) continue;
    solid_[pixel].nearness[s] = nearness[s];
    solid_[pixel].colors[s] = stored;
    if (!veil_.empty() && veil_[pixel].nearness[s] < nearness[s]) veil_[pixel].colors[s] = {};
  }
}

Color Canvas::colorAt(size_t pixel, size_t sample) const {
  const Color solid = decode(solid_[pixel].colors[sample]);
  return veil_.empty() ? solid : over(premultiply(decode(veil_[pixel].colors[sample])), solid);
}

Array<Rgba> Canvas::develop() const {
  Array<Rgba> picture(solid_.size());
  parallelRanges(picture.size(), kPixelsPerPiece, [&](size_t begin, size_t end) {
    for (size_t pixel = begin; pixel < end; ++pixel) {
      const std::array<Rgba, kSamples>& colors = solid_[pixel].colors;
      if (veil_.empty() && std::memcmp(colors.data(), &colors[1], (kSamples - 1) * sizeof(Rgba)) == 0) {
        picture[pixel] = colors[0];
        continue;
      }
      Color sum;
      for (size_t s = 0; s < kSamples; ++s) sum += colorAt(pixel, s);
      picture[pixel] = encode(unpremultiply(sum * (1.0F / kSamples)));
    }
  });
  return picture;
}

}  // namespace meshlode::raster
