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

}  // namespace

void decodeColors(std::span<float> colors, size_t components, float fullScale) {
  parallelRanges(colors.size() / components, size_t{1} << 16, [&](size_t begin, size_t end) {
    Decoder decode;
    for (size_t color = begin; color < end; ++color) {
      for (size_t channel = 0; channel < components; ++channel) {
        float& value = colors[color * components + channel];
        const float encoded = value < 0 ? 1 : clampToUnit(value / fullScale);
        value = channel < 3 ? decode(encoded) : encoded;
      }
    }
  });
}

float guessFullScale(std::span<const float> colors) {
  return std::any_of(colors.begin(), colors.end(), [](float value) { return value >= 2; }) ? 255 : 1;
}

}  // namespace meshlode::formats
