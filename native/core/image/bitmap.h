// Decoded images, and what the TGA and BMP decoders share. Their faults are Truncated, UnsupportedFeature,
// IndexOutOfRange or LimitExceeded.
#pragma once

#include <array>

#include "core/runtime/buffer.h"
#include "core/runtime/limits.h"

namespace meshlode::image {

using Rgba = std::array<uint8_t, 4>;

// Rows from the top, with a byte for each channel.
struct Bitmap {
  size_t width = 0;
  size_t height = 0;
  size_t channels = 4;
  Buffer bytes;

  // Transparent black RGBA. Limits::maxElements caps the pixels.
  static Bitmap blank(uint64_t width, uint64_t height, size_t fileBytes, const Limits& limits);

  void set(size_t column, size_t row, Rgba color) const {
    store(bytes.data() + 4 * (row * width + column), color);
  }

  // Makes it RGB if alpha is full throughout, or zero throughout as from writers that only pad with it.
  void dropIdleAlpha();
};

// Hands out the bytes of a file in order.
class Cursor {
 public:
  explicit Cursor(Bytes file) : rest_(file) {}

  Bytes take(uint64_t count) {
    if (count > rest_.size()) fail(ErrorCode::Truncated, "the image is cut off");
    const Bytes taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }

  uint8_t byte() { return take(1)[0]; }

 private:
  Bytes rest_;
};

// A little-endian number of up to four bytes.
inline uint32_t numberOf(Bytes bytes) {
  uint32_t number = 0;
  for (size_t at = 0; at < bytes.size(); ++at) number |= uint32_t{bytes[at]} << (8 * at);
  return number;
}

// Where the channels lie in the bits of a pixel.
class ChannelMasks {
 public:
  // Red, green, blue and alpha. A channel without bits is 0.
  explicit ChannelMasks(std::array<uint32_t, 4> masks);
  // Blue lowest: five bits to a channel for up to 16 bits, else eight.
  static ChannelMasks usual(size_t bits, bool hasAlpha);

  [[nodiscard]] Rgba colorOf(uint32_t pixel) const {
    Rgba color{};
    for (size_t channel = 0; channel < 4; ++channel)
      color[channel] = levels_[channel][(pixel & masks_[channel]) >> shifts_[channel]];
    return color;
  }

 private:
  std::array<uint32_t, 4> masks_;
  // They leave the highest eight bits of a channel at most.
  std::array<int, 4> shifts_{};
  std::array<std::array<uint8_t, 256>, 4> levels_{};
};

}  // namespace meshlode::image
