#include "core/text/encoding.h"

#include "core/runtime/error.h"

namespace meshlode {
namespace {

constexpr uint32_t kReplacement = 0xFFFD;

bool isHighSurrogate(uint32_t unit) { return (unit & 0xFC00) == 0xD800; }
bool isLowSurrogate(uint32_t unit) { return (unit & 0xFC00) == 0xDC00; }

size_t writeUtf8(uint32_t character, uint8_t* to) {
  if (character < 0x80) {
    *to = static_cast<uint8_t>(character);
    return 1;
  }
  const size_t length = character < 0x800 ? 2 : character < 0x10000 ? 3 : 4;
  for (size_t i = length - 1; i > 0; --i, character >>= 6)
    to[i] = static_cast<uint8_t>(0x80 | (character & 0x3F));
  *to = static_cast<uint8_t>((0xF00 >> length) | character);
  return length;
}

}  // namespace

TextStart detectEncoding(Bytes head) {
  if (head.size() >= 3 && head[0] == 0xEF && head[1] == 0xBB && head[2] == 0xBF) return {Encoding::Utf8, 3};
  if (head.size() >= 2 && head[0] == 0xFF && head[1] == 0xFE) return {Encoding::Utf16Le, 2};
  if (head.size() >= 2 && head[0] == 0xFE && head[1] == 0xFF) return {Encoding::Utf16Be, 2};
  if (head.size() >= 4) {
    if (head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0) return {Encoding::Utf16Le, 0};
    if (head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0) return {Encoding::Utf16Be, 0};
  }
  return {Encoding::Utf8, 0};
}

bool isUtf8(std::string_view text) {
  int owed = 0;
  for (const char character : text) {
    const int ones = std::countl_one(static_cast<uint8_t>(character));
    if ((ones == 1) != (owed > 0) || ones > 4) return false;
    owed = ones > 1 ? ones - 1 : owed - ones;
  }
  return owed == 0;
}

Transcoded utf16ToUtf8(Bytes input, Encoding encoding, bool isLast, MutableBytes output) {
  const size_t units = input.size() / 2;
  if (output.size() / 3 < units) fail(ErrorCode::InvalidArgument, "no room to transcode UTF-16");
  const size_t high = encoding == Encoding::Utf16Le ? 1 : 0;
  const auto unitAt = [&](size_t i) { return uint32_t{input[2 * i + high]} << 8 | input[2 * i + 1 - high]; };

  size_t written = 0;
  size_t i = 0;
  for (; i < units; ++i) {
    uint32_t character = unitAt(i);
    if (isHighSurrogate(character) && i + 1 == units && !isLast) break;
    if (isHighSurrogate(character) && i + 1 < units && isLowSurrogate(unitAt(i + 1))) {
      character = 0x10000 + ((character & 0x3FF) << 10) + (unitAt(++i) & 0x3FF);
    } else if (isHighSurrogate(character) || isLowSurrogate(character)) {
      character = kReplacement;
    }
    written += writeUtf8(character, &output[written]);
  }
  return {isLast ? input.size() : 2 * i, written};
}

}  // namespace meshlode
