#include "core/image/tga.h"

#include <vector>

#include "core/runtime/task.h"

namespace meshlode::image {
namespace {

enum class TgaKind : uint8_t { Mapped = 1, TrueColor = 2, Grey = 3 };

struct TgaHeader {
  static constexpr size_t kBytes = 18;

  explicit TgaHeader(Bytes bytes)
      : idBytes(bytes[0]),
        kind(static_cast<TgaKind>(bytes[2] & ~8)),
        hasRuns((bytes[2] & 8) != 0),
        firstEntry(load<uint16_t>(&bytes[3])),
        entries(bytes[1] == 0 ? 0 : load<uint16_t>(&bytes[5])),
        entryBits(bytes[7]),
        width(load<uint16_t>(&bytes[12])),
        height(load<uint16_t>(&bytes[14])),
        bits(bytes[16]),
        alphaBits(bytes[17] & 15),
        fromRight((bytes[17] & 0x10) != 0),
        fromTop((bytes[17] & 0x20) != 0) {}

  size_t idBytes;
  TgaKind kind;
  bool hasRuns;
  size_t firstEntry;
  size_t entries;
  size_t entryBits;
  size_t width;
  size_t height;
  size_t bits;
  size_t alphaBits;
  bool fromRight;
  bool fromTop;
};

bool isColorDepth(size_t bits) { return bits == 15 || bits == 16 || bits == 24 || bits == 32; }

class TgaColors {
 public:
  // Takes the palette, which any kind of image may have.
  TgaColors(const TgaHeader& header, Cursor& cursor)
      : header_(header), masks_(masksOf(header.kind == TgaKind::Mapped ? header.entryBits : header.bits)) {
    const bool isNarrow = header.bits == 8 || header.bits == 16;
    const bool isKnown = header.kind == TgaKind::TrueColor ? isColorDepth(header.bits)
                         : header.kind == TgaKind::Mapped  ? isNarrow && isColorDepth(header.entryBits)
                                                           : isNarrow && header.kind == TgaKind::Grey;
    if (!isKnown) fail(ErrorCode::UnsupportedFeature, "the TGA has an unknown type or depth");
    for (size_t entry = 0; entry < header.entries; ++entry) {
      const Bytes bytes = cursor.take(divideRoundingUp(header.entryBits, 8));
      if (header.kind == TgaKind::Mapped) palette_.push_back(masks_.colorOf(numberOf(bytes)));
    }
  }

  Rgba next(Cursor& cursor) const {
    const Bytes bytes = cursor.take((header_.bits + 7) / 8);
    if (header_.kind == TgaKind::TrueColor) return masks_.colorOf(numberOf(bytes));
    if (header_.kind == TgaKind::Grey)
      return {bytes[0], bytes[0], bytes[0], bytes.size() > 1 ? bytes[1] : uint8_t{255}};
    const size_t entry = numberOf(bytes) - header_.firstEntry;
    if (entry >= palette_.size())
      fail(ErrorCode::IndexOutOfRange, "a pixel names a colour outside the palette");
    return palette_[entry];
  }

 private:
  // Many writers of 32 bits forget to count those of alpha.
  [[nodiscard]] ChannelMasks masksOf(size_t bits) const {
    return ChannelMasks::usual(bits, bits == 32 || (bits == 16 && header_.alphaBits != 0));
  }

  const TgaHeader& header_;
  ChannelMasks masks_;
  std::vector<Rgba> palette_;
};

}  // namespace

Bitmap decodeTga(Bytes file, const Limits& limits) {
  Cursor cursor(file);
  const TgaHeader header(cursor.take(TgaHeader::kBytes));
  cursor.take(header.idBytes);
  const TgaColors colors(header, cursor);
  Bitmap pixels = Bitmap::blank(header.width, header.height, file.size(), limits);

  // A packet repeats one colour or lists several, and may go on in the next row.
  size_t leftInPacket = header.hasRuns ? 0 : SIZE_MAX;
  bool repeats = false;
  Rgba color{};
  for (size_t row = 0; row < header.height; ++row) {
    checkpoint();
    for (size_t column = 0; column < header.width; ++column, --leftInPacket) {
      if (leftInPacket == 0) {
        const uint8_t packet = cursor.byte();
        leftInPacket = (packet & 127) + 1;
        repeats = packet > 127;
        if (repeats) color = colors.next(cursor);
      }
      if (!repeats) color = colors.next(cursor);
      pixels.set(header.fromRight ? header.width - 1 - column : column,
                 header.fromTop ? row : header.height - 1 - row, color);
    }
  }
  pixels.dropIdleAlpha();
  return pixels;
}

}  // namespace meshlode::image
