// Vertex colours are sRGB in OBJ and PLY, and linear in glTF. The curve is that of IEC 61966-2-1.
#pragma once

#include <algorithm>
#include <cmath>

#include "core/formats/list.h"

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

// Stands for each channel of a colour that the file does not give. It becomes 1.
inline constexpr float kNoColor = -1;

// Only bytes say how far they run. Many files keep bytes in 16 bits, wider integers or reals.
enum class ColorType : uint8_t { Byte, Word, Integer, Real };

struct ColorTypes {
  ColorType color = ColorType::Real;
  ColorType alpha = ColorType::Real;
};

// Converts colours as they were written, in place. Returns their components: 3 if alpha said nothing.
size_t decodeColors(List<float>& colors, size_t components, ColorTypes types);

}  // namespace meshlode::formats
