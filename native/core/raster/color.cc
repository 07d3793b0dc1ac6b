#include "core/raster/color.h"

#include <cmath>

namespace meshlode::raster {
namespace {

// What an ordinary surface reflects of a white room. It is taken off, so that the base colour is left.
constexpr float kGlare = 0.04F;
// Brighter colours are squeezed into the headroom above this.
constexpr float kKnee = 0.8F - kGlare;
constexpr float kHeadroom = 1 - kKnee;
constexpr float kPaling = 0.15F;

}  // namespace

Color toneMap(Color light) {
  const float least = darkest(light);
  Color shown = light - grey(least < 2 * kGlare ? least - least * least / (4 * kGlare) : kGlare);
  if (const float peak = brightest(shown); peak > kKnee) {
    const float squeezed = 1 - kHeadroom * kHeadroom / (peak + kHeadroom - kKnee);
    shown = mix(grey(squeezed), shown * (squeezed / peak), 1 / (1 + kPaling * (peak - squeezed)));
  }
  return withAlpha(shown, light.a);
}

Color undoToneMap(Color shown) {
  Color light = shown;
  if (const float peak = brightest(shown); peak > kKnee)
    light = shown * ((kHeadroom * kHeadroom / std::max(1 - peak, 0.02F) + kKnee - kHeadroom) / peak);
  const float least = darkest(light);
  return withAlpha(light + grey(least < kGlare ? std::sqrt(4 * kGlare * least) - least : kGlare), shown.a);
}

SrgbTables::SrgbTables() noexcept {
  for (size_t i = 0; i < toLinear.size(); ++i) {
    const double value = static_cast<double>(i) / 255;
    toLinear[i] =
        static_cast<float>(value <= 0.04045 ? value / 12.92 : std::pow((value + 0.055) / 1.055, 2.4));
  }
  for (size_t i = 0; i < toSrgb.size(); ++i) {
    const double value = static_cast<double>(i) / kSteps;
    const double encoded = value <= 0.0031308 ? value * 12.92 : 1.055 * std::pow(value, 1 / 2.4) - 0.055;
    toSrgb[i] = static_cast<uint8_t>(std::lround(encoded * 255));
  }
}

const SrgbTables kSrgb;

}  // namespace meshlode::raster
