#include "core/image/bitmap.h"

#include <algorithm>
#include <bit>

namespace meshlode::image {

Bitmap Bitmap::blank(uint64_t width, uint64_t height, size_t fileBytes, const Limits& limits) {
  if (width == 0 || height == 0) fail(ErrorCode::UnsupportedFeature, "the image has no pixels");
  const uint64_t count = checkedMultiply(width, height);
  limits.checkElements(count, "pixels");
  limits.checkDecodedBytes(checkedMultiply(count, 4), fileBytes);
  return {width, height, 4, Buffer::zeroed(4 * count)};
}

void Bitmap::dropIdleAlpha() {
  const std::span<const Rgba> colors = bytes.as<const Rgba>();
  const uint8_t first = colors[0][3];
  const auto differs = [first](const Rgba& color) { return color[3] != first; };
  if ((first != 0 && first != 255) || std::any_of(colors.begin(), colors.end(), differs)) return;
  for (size_t at = 0; at < colors.size(); ++at) std::memmove(bytes.data() + 3 * at, &colors[at], 3);
  channels = 3;
  bytes.shrink(3 * colors.size());
}

ChannelMasks::ChannelMasks(std::array<uint32_t, 4> masks) : masks_(masks) {
  for (size_t channel = 0; channel < 4; ++channel) {
    const uint32_t mask = masks[channel];
    if (mask == 0) continue;
    shifts_[channel] = std::max(std::countr_zero(mask), 24 - std::countl_zero(mask));
    const uint32_t highest = mask >> shifts_[channel];
    for (uint32_t level = 0; level <= highest; ++level)
      levels_[channel][level] = static_cast<uint8_t>((255 * level + highest / 2) / highest);
  }
}

ChannelMasks ChannelMasks::usual(size_t bits, bool hasAlpha) {
  if (bits <= 16) return ChannelMasks({0x7C00, 0x03E0, 0x001F, hasAlpha ? 0x8000U : 0});
  return ChannelMasks({0xFF0000, 0xFF00, 0xFF, hasAlpha ? 0xFF000000 : 0});
}

}  // namespace meshlode::image
