#include "core/text/base64.h"

#include <algorithm>
#include <array>
#include <string_view>

#include "core/runtime/thread_pool.h"

namespace meshlode::base64 {
namespace {

constexpr uint8_t kInvalid = 0xFF;
constexpr size_t kBlocksPerTask = 64;
// Bounds the filler between digits, so that a block needs little memory.
constexpr size_t kLongestBlock = kBlockDigits * kLongestCharacter * 2;

constexpr std::array<uint8_t, 256> kDigitValues = [] {
  constexpr std::string_view kAlphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::array<uint8_t, 256> values{};
  values.fill(kInvalid);
  for (size_t i = 0; i < kAlphabet.size(); ++i)
    values[static_cast<uint8_t>(kAlphabet[i])] = static_cast<uint8_t>(i);
  values['-'] = values['+'];
  values['_'] = values['/'];
  return values;
}();

// 16 or more for what is no hexadecimal digit.
unsigned hexValue(uint8_t digit) {
  if (digit >= '0' && digit <= '9') return digit - '0';
  const unsigned lower = digit | 0x20U;
  return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : 16;
}

uint8_t hexByte(uint8_t high, uint8_t low) {
  return hexValue(high) < 16 && hexValue(low) < 16 ? static_cast<uint8_t>(hexValue(high) * 16 + hexValue(low))
                                                   : kInvalid;
}

Character firstJsonCharacter(Bytes text) {
  if (text[0] != '\\' || text.size() < 2) return {text[0], 1};
  if (text[1] == 'n' || text[1] == 'r' || text[1] == 't') return {' ', 2};
  if (text[1] == '/') return {'/', 2};
  const bool isLatin = text[1] == 'u' && text.size() >= 6 && text[2] == '0' && text[3] == '0';
  const uint8_t value = isLatin ? hexByte(text[4], text[5]) : kInvalid;
  return {value, value == kInvalid ? size_t{2} : size_t{6}};
}

bool isPlain(uint8_t byte) { return (byte > '%') & (byte != '=') & (byte != '\\'); }

// Writes the digits of a block without escapes or filler.
Bytes tidy(Bytes text, MutableBytes digits) {
  size_t count = 0;
  bool padded = false;
  while (!text.empty()) {
    const size_t plain = plainLength(text);
    const Character character = plain == 0 ? firstCharacter(text) : Character{text[0], plain};
    if (character.isFiller()) {
      padded = padded || character.value == '=';
    } else if (padded || std::max<size_t>(plain, 1) > digits.size() - count) {
      fail(ErrorCode::InvalidUri, "the data URI goes on after its base64 has ended");
    } else if (plain == 0) {
      digits[count++] = character.value;
    } else {
      std::memcpy(&digits[count], text.data(), plain);
      count += plain;
    }
    text = text.subspan(character.length);
  }
  return digits.first(count);
}

// `output` has room for three bytes for every four digits or part of four.
void decodeDigits(Bytes digits, uint8_t* output) {
  unsigned seen = 0;
  const auto decodeGroup = [&seen, &output](const uint8_t* group) {
    const uint32_t a = kDigitValues[group[0]];
    const uint32_t b = kDigitValues[group[1]];
    const uint32_t c = kDigitValues[group[2]];
    const uint32_t d = kDigitValues[group[3]];
    seen |= a | b | c | d;
    const uint32_t bits = a << 18 | b << 12 | c << 6 | d;
    *output++ = static_cast<uint8_t>(bits >> 16);
    *output++ = static_cast<uint8_t>(bits >> 8);
    *output++ = static_cast<uint8_t>(bits);
  };
  const size_t whole = digits.size() / 4 * 4;
  for (size_t i = 0; i < whole; i += 4) decodeGroup(&digits[i]);
  if (whole != digits.size()) {
    std::array<uint8_t, 4> last{'A', 'A', 'A', 'A'};
    std::memcpy(last.data(), &digits[whole], digits.size() - whole);
    decodeGroup(last.data());
  }
  if (seen == kInvalid) fail(ErrorCode::InvalidUri, "the data URI holds a character that is not base64");
}

// Scratch space for one thread.
class BlockDecoder {
 public:
  // Fills `output` with the block's bytes from `skip` on.
  void decode(const Source& source, uint64_t begin, uint64_t end, size_t skip, MutableBytes output) {
    if (end - begin > kLongestBlock) fail(ErrorCode::InvalidUri, "the data URI is mostly white space");
    Bytes digits = source.view(begin, end - begin, text_);
    if (digits.size() > kBlockDigits || plainLength(digits) != digits.size())
      digits = tidy(digits, digits_.bytes());
    if (skip + output.size() > digits.size() * 3 / 4) fail(ErrorCode::Truncated, "the data URI is cut off");

    if (output.size() == kBlockBytes) return decodeDigits(digits, output.data());
    // Only the groups that hold wanted bytes: a small accessor must not pay for a whole block.
    const size_t firstDigit = skip / 3 * 4;
    const size_t endDigit = std::min<size_t>(digits.size(), divideRoundingUp(skip + output.size(), 3) * 4);
    decodeDigits(digits.subspan(firstDigit, endDigit - firstDigit), bytes_.data());
    std::memcpy(output.data(), bytes_.data() + skip % 3, output.size());
  }

 private:
  Buffer text_;
  Buffer digits_{kBlockDigits};
  Buffer bytes_{kBlockBytes};
};

}  // namespace

Character firstCharacter(Bytes text) {
  const Character first = firstJsonCharacter(text);
  if (first.value != '%' || text.size() == first.length) return first;
  const Character high = firstJsonCharacter(text.subspan(first.length));
  if (text.size() == first.length + high.length) return first;
  const Character low = firstJsonCharacter(text.subspan(first.length + high.length));
  const uint8_t value = hexByte(high.value, low.value);
  return value == kInvalid ? first : Character{value, first.length + high.length + low.length};
}

size_t plainLength(Bytes text) {
  // The inner loop has no exit, so that compilers turn it into vector compares.
  constexpr size_t kStep = 32;
  size_t length = 0;
  for (; length + kStep <= text.size(); length += kStep) {
    uint8_t special = 0;
    for (size_t i = 0; i < kStep; ++i) special |= static_cast<uint8_t>(!isPlain(text[length + i]));
    if (special != 0) break;
  }
  while (length < text.size() && isPlain(text[length])) ++length;
  return length;
}

void decode(const Source& text, std::span<const uint64_t> bounds, uint64_t skip, MutableBytes output) {
  if (output.empty()) return;
  const uint64_t stop = checkedAdd(skip, output.size());
  const size_t blocks = divideRoundingUp(stop, kBlockBytes);
  if (skip >= kBlockBytes || blocks >= bounds.size())
    fail(ErrorCode::InvalidArgument, "the blocks miss the range");

  parallelRanges(blocks, kBlocksPerTask, [&](size_t firstBlock, size_t endBlock) {
    BlockDecoder decoder;
    for (size_t block = firstBlock; block < endBlock; ++block) {
      const uint64_t from = std::max<uint64_t>(skip, block * kBlockBytes);
      const uint64_t to = std::min<uint64_t>(stop, (block + 1) * kBlockBytes);
      decoder.decode(text, bounds[block], bounds[block + 1], from % kBlockBytes,
                     output.subspan(from - skip, to - from));
    }
  });
}

}  // namespace meshlode::base64
