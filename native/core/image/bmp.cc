#include "core/image/bmp.h"

#include <algorithm>
#include <cstdlib>

#include "core/runtime/task.h"

namespace meshlode::image {
namespace {

constexpr size_t kFileHeaderBytes = 14;
// The sizes of the header after that, which tell its version.
constexpr size_t kCoreHeaderBytes = 12;
constexpr size_t kInfoHeaderBytes = 40;
constexpr size_t kAlphaHeaderBytes = 56;

enum class Compression : uint32_t { None = 0, Runs8 = 1, Runs4 = 2, BitFields = 3, AlphaBitFields = 6 };

class BmpDecoder {
 public:
  BmpDecoder(Bytes file, const Limits& limits) : file_(file), headerBytes_(numberAt(14, 4)) {
    const bool isCore = headerBytes_ == kCoreHeaderBytes;
    const int64_t width = isCore ? int64_t{numberAt(18, 2)} : static_cast<int32_t>(numberAt(18, 4));
    const int64_t height = isCore ? int64_t{numberAt(20, 2)} : static_cast<int32_t>(numberAt(22, 4));
    fromTop_ = height < 0;
    bits_ = numberAt(isCore ? 24 : 28, 2);
    if (headerBytes_ >= kInfoHeaderBytes) compression_ = static_cast<Compression>(numberAt(30, 4));
    if (!isKnown()) {
      fail(ErrorCode::UnsupportedFeature, "a BMP of ", bits_, " bits with compression ",
           static_cast<uint32_t>(compression_), " cannot be decoded");
    }
    if (bits_ <= 8) readPalette(isCore ? 3 : 4);
    pixels_ = Bitmap::blank(std::max<int64_t>(width, 0), std::abs(height), file.size(), limits);
  }

  Bitmap decode() && {
    Cursor cursor(file_);
    cursor.take(numberAt(10, 4));
    if (compression_ == Compression::Runs8 || compression_ == Compression::Runs4) {
      readRuns(cursor);
    } else {
      readRows(cursor);
    }
    pixels_.dropIdleAlpha();
    return std::move(pixels_);
  }

 private:
  [[nodiscard]] uint32_t numberAt(uint64_t offset, size_t size) const {
    return numberOf(Cursor(file_).take(offset + size).last(size));
  }

  [[nodiscard]] bool hasBitFields() const {
    return compression_ == Compression::BitFields || compression_ == Compression::AlphaBitFields;
  }

  [[nodiscard]] bool isKnown() const {
    if (hasBitFields()) return bits_ == 16 || bits_ == 32;
    if (compression_ == Compression::Runs8) return bits_ == 8;
    if (compression_ == Compression::Runs4) return bits_ == 4;
    return compression_ == Compression::None && (bits_ == 24 || (std::has_single_bit(bits_) && bits_ <= 32));
  }

  // It fills the room between the header and the pixels. Missing entries are black. Alpha stays zero, so
  // the image comes out opaque, also where runs skip pixels.
  void readPalette(size_t entryBytes) {
    uint64_t at = kFileHeaderBytes + headerBytes_;
    const ChannelMasks masks = ChannelMasks::usual(24, false);
    for (size_t entry = 0; entry < palette_.size() && at + entryBytes <= numberAt(10, 4); at += entryBytes)
      palette_[entry++] = masks.colorOf(numberAt(at, 3));
  }

  [[nodiscard]] ChannelMasks readMasks() const {
    if (!hasBitFields()) return ChannelMasks::usual(bits_, bits_ == 32);
    const bool hasAlpha = compression_ == Compression::AlphaBitFields || headerBytes_ >= kAlphaHeaderBytes;
    return ChannelMasks({numberAt(54, 4), numberAt(58, 4), numberAt(62, 4), hasAlpha ? numberAt(66, 4) : 0});
  }

  // The first index is in the highest bits.
  [[nodiscard]] Rgba indexedColor(Bytes indices, size_t number) const {
    const size_t bit = number * bits_;
    return palette_[indices[bit / 8] >> (8 - bits_ - bit % 8) & ((1U << bits_) - 1)];
  }

  void set(size_t column, size_t row, Rgba color) const {
    pixels_.set(column, fromTop_ ? row : pixels_.height - 1 - row, color);
  }

  void readRows(Cursor& cursor) const {
    const ChannelMasks masks = readMasks();
    const size_t rowBytes = divideRoundingUp(pixels_.width * bits_, 8);
    const size_t size = bits_ / 8;
    for (size_t row = 0; row < pixels_.height; ++row) {
      checkpoint();
      if (row > 0) cursor.take(roundUp(rowBytes, 4) - rowBytes);
      const Bytes bytes = cursor.take(rowBytes);
      for (size_t column = 0; column < pixels_.width; ++column) {
        set(column, row,
            bits_ <= 8 ? indexedColor(bytes, column)
                       : masks.colorOf(numberOf(bytes.subspan(column * size, size))));
      }
    }
  }

  // Pairs of a count and what to repeat. After a count of zero comes a command, or the length of a list.
  void readRuns(Cursor& cursor) const {
    enum Command : uint8_t { kEndOfRow, kEndOfImage, kJump };
    size_t column = 0;
    size_t row = 0;
    const auto paint = [&](Bytes indices, size_t count, size_t period) {
      for (size_t at = 0; at < count && column < pixels_.width; ++at)
        set(column++, row, indexedColor(indices, at % period));
    };
    // Some writers leave out the last commands.
    while (row < pixels_.height && (row + 1 < pixels_.height || column < pixels_.width)) {
      const uint8_t count = cursor.byte();
      const uint8_t value = cursor.byte();
      if (count != 0) {
        paint({&value, 1}, count, 8 / bits_);
      } else if (value == kEndOfRow) {
        checkpoint();
        column = 0;
        ++row;
      } else if (value == kEndOfImage) {
        return;
      } else if (value == kJump) {
        column += cursor.byte();
        row += cursor.byte();
      } else {
        paint(cursor.take(2 * divideRoundingUp(value * bits_, 16)), value, value);
      }
    }
  }

  Bytes file_;
  size_t headerBytes_;
  size_t bits_ = 0;
  bool fromTop_ = false;
  Compression compression_ = Compression::None;
  std::array<Rgba, 256> palette_{};
  Bitmap pixels_;
};

}  // namespace

Bitmap decodeBmp(Bytes file, const Limits& limits) { return BmpDecoder(file, limits).decode(); }

}  // namespace meshlode::image
