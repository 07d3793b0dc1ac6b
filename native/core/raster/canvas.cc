#include "core/raster/canvas.h"

#include <limits>
#include <tuple>
#include <utility>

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

Canvas::Canvas(Layers layers, size_t width, size_t height) : width_(width), height_(height), layers_(layers) {
  const size_t count = width * height;
  const auto fits = [&](size_t size) { return size == 0 || size == count; };
  if (count == 0 || std::max(width, height) > kLongestSide || layers.solid.size() != count ||
      !fits(layers.veil.size()) || !fits(layers.splats.size()) || !fits(layers.creases.size()))
    fail(ErrorCode::InvalidArgument, "the layers do not make a canvas of ", width, " by ", height);
}

void Canvas::clear() const {
  for (const std::span<Pixel> layer : {layers_.solid, layers_.veil, layers_.splats}) {
    parallelRanges(layer.size(), kPixelsPerPiece, [&](size_t begin, size_t end) {
      std::memset(&layer[begin], 0, (end - begin) * sizeof(Pixel));
    });
  }
  std::ranges::fill(layers_.creases, 0);
}

void Canvas::reserve(size_t pixel, Coverage samples, const Nearness& nearness) const {
  for (size_t s = 0; s < kSamples; ++s)
    if ((samples >> s & 1) != 0) layers_.solid[pixel].nearness[s] = nearness[s];
}

void Canvas::paint(size_t pixel, Coverage samples, const Nearness& nearness, const Fragment& fragment) const {
  const auto& [solid, veil, splats, creases] = layers_;
  if (fragment.opacity < (veil.empty() ? 0.5F : kNearlyOpaque)) {
    if (veil.empty() || fragment.opacity < 1 - kNearlyOpaque) return;
    const Color color = premultiply(saturate(fragment.color)) * fragment.opacity;
    for (size_t s = 0; s < kSamples; ++s)
      if ((samples >> s & 1) != 0) addToVeil(veil[pixel], s, nearness[s], color);
    return;
  }
  const Rgba stored = encode(fragment.color);
  for (size_t s = 0; s < kSamples; ++s) {
    if ((samples >> s & 1) == 0) continue;
    solid[pixel].nearness[s] = nearness[s];
    solid[pixel].colors[s] = stored;
    if (!veil.empty() && veil[pixel].nearness[s] < nearness[s]) veil[pixel].colors[s] = {};
  }
  if (!creases.empty()) creases[pixel] = toByte(fragment.creases);
}

void Canvas::addSplat(size_t pixel, float nearness, Rgba color) const {
  if (layers_.splats.empty()) return;
  Pixel& stack = layers_.splats[pixel];
  // It sinks to its place, and pushes the farthest layer out.
  float shows = 1;
  size_t place = 0;
  for (; place < kSamples && stack.nearness[place] > nearness; ++place)
    shows *= 1 - fractionsOf(stack.colors[place]).a;
  if (shows < 1.0F / 255) return;
  for (; place < kSamples; ++place) {
    std::swap(stack.nearness[place], nearness);
    std::swap(stack.colors[place], color);
  }
  if (color.a == 0) return;

  // With one too many, two become one: those between which a later splat would be least likely and least
  // seen.
  size_t closest = 0;
  float least = std::numeric_limits<float>::infinity();
  shows = 1;
  for (size_t layer = 0; layer < kSamples; ++layer) {
    const bool isLast = layer + 1 == kSamples;
    const float gap = stack.nearness[layer] - (isLast ? nearness : stack.nearness[layer + 1]);
    shows *= 1 - fractionsOf(stack.colors[layer]).a;
    const float harm = gap * shows * fractionsOf(isLast ? color : stack.colors[layer + 1]).a;
    if (harm < least) std::tie(closest, least) = std::pair{layer, harm};
  }
  for (size_t layer = kSamples - 1; layer > closest; --layer) {
    std::swap(stack.nearness[layer], nearness);
    std::swap(stack.colors[layer], color);
  }
  stack.colors[closest] = overAsStored(stack.colors[closest], color);
}

Rgba Canvas::resolve(size_t pixel) const {
  const auto& [solid, veil, splats, creases] = layers_;
  const std::array<Rgba, kSamples>& colors = solid[pixel].colors;
  Rgba result = colors[0];
  if (!veil.empty() || std::memcmp(colors.data(), &colors[1], (kSamples - 1) * sizeof(Rgba)) != 0) {
    Color sum;
    for (size_t s = 0; s < kSamples; ++s) {
      const Color color = premultiply(decode(colors[s]));
      sum += veil.empty() ? color : over(premultiply(decode(veil[pixel].colors[s])), color);
    }
    result = encode(unpremultiply(sum * (1.0F / kSamples)));
  }
  for (size_t layer = splats.empty() ? 0 : kSamples; layer-- > 0;)
    if (splats[pixel].nearness[layer] > solid[pixel].nearness[0])
      result = overAsStored(splats[pixel].colors[layer], result);
  return result;
}

Array<Rgba> Canvas::develop() const {
  Array<Rgba> picture(layers_.solid.size());
  parallelRanges(picture.size(), kPixelsPerPiece, [&](size_t begin, size_t end) {
    for (size_t pixel = begin; pixel < end; ++pixel) picture[pixel] = resolve(pixel);
  });
  return picture;
}

}  // namespace meshlode::raster
