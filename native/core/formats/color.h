// Vertex colours are sRGB in OBJ and PLY, and linear in glTF. The curve is that of IEC 61966-2-1.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>

namespace meshlode::formats {

// NaN becomes 0.
inline float clampToUnit(float value) { return value > 0 ? std::min(value, 1.0F) : 0; }

inline float srgbToLinear(float encoded) {
  const double value = clampToUnit(encoded);
  return static_cast<float>(value <= 0.04045 ? value / 12.92 : std::pow((value + 0.055) / 1.055, 2.4));
}

inline float linearToSrgb(float linear) {
  const double value = clampToUnit(linear);
  return static_cast<float>(value <= 0.0031308 ? value * 12.92 : 1.055 * std::pow(value, 1 / 2.4) - 0.055);
}

// Converts colours that run from 0 to `fullScale`, in place. Alpha is only scaled, and a negative value,
// which stands for none, becomes 1.
void decodeColors(std::span<float> colors, size_t components, float fullScale);

// For a file that does not say: 1, or 255 if some value is clearly above 1.
float guessFullScale(std::span<const float> colors);

}  // namespace meshlode::formats
