#include "core/formats/color.h"

#include <array>

#include "core/runtime/thread_pool.h"

namespace meshlode::formats {
namespace {

// Most colours were bytes once, and are still spelled the same way each time: remember one value a byte.
class Decoder {
 public:
  float operator()(float encoded) {
    Entry& entry = entries_[static_cast<size_t>(encoded * 255)];
    if (entry.encoded != encoded) entry = {encoded, srgbToLinear(encoded)};
    return entry.linear;
  }

 private:
  struct Entry {
    float encoded = 0;
    float linear = 0;
  };
  std::array<Entry, 256> entries_{};
};

float fullScaleOf(ColorType type, float highest) {
  if (type == ColorType::Word) return highest <= 255 ? 255 : 65535;
  if (type == ColorType::Real && highest < 2) return 1;
  // Sloppy scaling overshoots 255 a little.
  return highest < 512 ? 255 : 65535;
}

std::array<float, 4> fullScalesOf(std::span<const float> colors, size_t components, ColorTypes types) {
  std::array<float, 4> highest{};
  const bool areBytes = types.color == ColorType::Byte && (components == 3 || types.alpha == ColorType::Byte);
  for (size_t first = 0; !areBytes && first < colors.size(); first += components) {
    for (size_t channel = 0; channel < components; ++channel)
      highest[channel] = std::max(highest[channel], colors[first + channel]);
  }
  const float color = fullScaleOf(types.color, std::max({highest[0], highest[1], highest[2]}));
  return {color, color, color, fullScaleOf(types.alpha, highest[3])};
}

// Many writers add an alpha that says nothing: 1 throughout, or 0 throughout.
bool dropIdleAlpha(List<float>& colors) {
  const size_t count = colors.size() / 4;
  const float first = colors[3];
  if (first != 0 && first != 1) return false;
  for (size_t color = 0; color < count; ++color) {
    if (colors[4 * color + 3] != first) return false;
  }
  for (size_t color = 0; color < count; ++color)
    std::memmove(&colors[3 * color], &colors[4 * color], 3 * sizeof(float));
  colors.cutTo(3 * count);
  return true;
}

}  // namespace

size_t decodeColors(List<float>& colors, size_t components, ColorTypes types) {
  if (colors.empty()) return 3;
  const std::array<float, 4> fullScales = fullScalesOf(colors.span(), components, types);
  parallelRanges(colors.size() / components, size_t{1} << 16, [&](size_t begin, size_t end) {
    Decoder decode;
    for (size_t color = begin; color < end; ++color) {
      for (size_t channel = 0; channel < components; ++channel) {
        float& value = colors[color * components + channel];
        const float encoded = value < 0 ? 1 : clampToUnit(value / fullScales[channel]);
        value = channel < 3 ? decode(encoded) : encoded;
      }
    }
  });
  return components == 4 && dropIdleAlpha(colors) ? 3 : components;
}

}  // namespace meshlode::formats
