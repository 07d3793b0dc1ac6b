// Colours: linear floats for all arithmetic, and sRGB bytes for storage.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

namespace meshlode::raster {

struct Color {
  float r = 0;
  float g = 0;
  float b = 0;
  float a = 0;
};

inline Color operator+(Color x, Color y) { return {x.r + y.r, x.g + y.g, x.b + y.b, x.a + y.a}; }
inline Color operator-(Color x, Color y) { return {x.r - y.r, x.g - y.g, x.b - y.b, x.a - y.a}; }
inline Color operator*(Color x, Color y) { return {x.r * y.r, x.g * y.g, x.b * y.b, x.a * y.a}; }
inline Color operator*(Color x, float factor) { return x * Color{factor, factor, factor, factor}; }
inline Color& operator+=(Color& x, Color y) { return x = x + y; }

// NaN becomes 0.
inline float saturate(float value) { return value > 0 ? std::min(value, 1.0F) : 0; }

inline Color saturate(Color x) { return {saturate(x.r), saturate(x.g), saturate(x.b), saturate(x.a)}; }

inline Color grey(float value) { return {value, value, value, value}; }
inline Color withAlpha(Color x, float alpha) { return {x.r, x.g, x.b, alpha}; }
inline float brightest(Color x) { return std::max(x.r, std::max(x.g, x.b)); }
inline float darkest(Color x) { return std::min(x.r, std::min(x.g, x.b)); }

template <typename T>
T mix(T from, T to, float share) {
  return from + (to - from) * share;
}

// From light to what a screen can show, by Khronos's PBR Neutral: hues stay, and so do all but bright values.
Color toneMap(Color light);

// The light that a colour stands for, but for the paling of highlights.
Color undoToneMap(Color shown);

// Colours are mixed premultiplied, so that what is transparent adds nothing, black or otherwise.
inline Color premultiply(Color x) { return {x.r * x.a, x.g * x.a, x.b * x.a, x.a}; }
inline Color unpremultiply(Color x) {
  const float scale = x.a > 0 ? 1 / x.a : 0;
  return {x.r * scale, x.g * scale, x.b * scale, x.a};
}

// Of premultiplied colours.
inline Color over(Color front, Color back) { return front + back * (1 - front.a); }

// A pixel as PNG has it: sRGB, not premultiplied.
struct Rgba {
  uint8_t r;
  uint8_t g;
  uint8_t b;
  uint8_t a;
};

struct SrgbTables {
  // Enough for every byte to survive the round trip.
  static constexpr size_t kSteps = 4095;

  SrgbTables() noexcept;

  std::array<float, 256> toLinear{};
  std::array<uint8_t, kSteps + 1> toSrgb{};
};

extern const SrgbTables kSrgb;

inline Color decode(Rgba x) {
  return {kSrgb.toLinear[x.r], kSrgb.toLinear[x.g], kSrgb.toLinear[x.b],
          static_cast<float>(x.a) * (1.0F / 255)};
}

inline uint32_t nearestStep(float value, float steps) {
  // NOLINTNEXTLINE(bugprone-incorrect-roundings): it is never negative, and lround is a call.
  return static_cast<uint32_t>(saturate(value) * steps + 0.5F);
}

inline uint8_t toByte(float value) { return static_cast<uint8_t>(nearestStep(value, 255)); }

inline Rgba encode(Color x) {
  const auto channel = [](float value) { return kSrgb.toSrgb[nearestStep(value, SrgbTables::kSteps)]; };
  return {channel(x.r), channel(x.g), channel(x.b), toByte(x.a)};
}

// These two only scale, without the sRGB curve.
inline Color fractionsOf(Rgba x) {
  return Color{static_cast<float>(x.r), static_cast<float>(x.g), static_cast<float>(x.b),
               static_cast<float>(x.a)} *
         (1.0F / 255);
}
inline Rgba bytesOf(Color x) { return {toByte(x.r), toByte(x.g), toByte(x.b), toByte(x.a)}; }

// Blends the bytes as they are, as a browser does.
inline Rgba overAsStored(Rgba front, Rgba back) {
  return bytesOf(unpremultiply(over(premultiply(fractionsOf(front)), premultiply(fractionsOf(back)))));
}

}  // namespace meshlode::raster
