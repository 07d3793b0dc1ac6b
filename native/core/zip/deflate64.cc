#include "core/zip/deflate64.h"

#include <algorithm>
#include <span>

#include "core/runtime/error.h"

namespace meshlode::deflate64 {
namespace {

constexpr unsigned kLongestCode = 15;
constexpr size_t kLongestMatch = 3 + 0xffff;
constexpr unsigned kEndOfBlock = 256;
constexpr unsigned kLastLengthCode = 285;

[[noreturn]] void damaged(const char* what) { fail(ErrorCode::InvalidArgument, "its Deflate64 data ", what); }

// Lowest bit first. Zeros follow the end, and `overrun` tells whether any were taken.
class BitReader {
 public:
  BitReader(Bytes bytes, unsigned usedBits) : bytes_(bytes), at_(usedBits) {}

  // At least 57 bits.
  [[nodiscard]] uint64_t peek() const {
    const size_t first = at_ / 8;
    uint64_t word = 0;
    if (first + sizeof word <= bytes_.size()) {
      word = load<uint64_t>(&bytes_[first]);
    } else if (first < bytes_.size()) {
      std::memcpy(&word, &bytes_[first], bytes_.size() - first);
    }
    return word >> (at_ % 8);
  }

  unsigned take(unsigned count) {
    const auto value = static_cast<unsigned>(peek() & ((1U << count) - 1));
    at_ += count;
    return value;
  }

  void skip(size_t count) { at_ += count; }
  [[nodiscard]] size_t position() const { return at_; }
  [[nodiscard]] bool overrun() const { return at_ > 8 * bytes_.size(); }
  [[nodiscard]] Bytes rest() const { return bytes_.subspan(std::min(at_ / 8, bytes_.size())); }

 private:
  Bytes bytes_;
  size_t at_;
};

// A canonical Huffman code. Short codes are looked up; a long one is found by the first code of each length.
class PrefixCode {
 public:
  void assign(Bytes lengths) {
    count_.fill(0);
    short_.fill(0);
    for (const uint8_t length : lengths) count_[length & kLongestCode]++;
    unsigned code = 0;
    unsigned slot = 0;
    for (unsigned length = 1; length <= kLongestCode; length++) {
      firstCode_[length] = code;
      firstSlot_[length] = slot;
      if (code + count_[length] > 1U << length) damaged("has more codes than their lengths allow");
      code = 2 * (code + count_[length]);
      slot += count_[length];
    }
    std::array<unsigned, kLongestCode + 1> placed{};
    for (unsigned symbol = 0; symbol < lengths.size(); symbol++) {
      const unsigned length = lengths[symbol] & kLongestCode;
      if (length == 0) continue;
      const unsigned rank = placed[length]++;
      symbols_[firstSlot_[length] + rank] = static_cast<uint16_t>(symbol);
      if (length > kShortBits) continue;
      for (size_t at = reversed(firstCode_[length] + rank, length); at < short_.size(); at += 1U << length) {
        short_[at] = static_cast<uint16_t>(symbol << 4 | length);
      }
    }
  }

  unsigned read(BitReader& bits) const {
    const uint64_t next = bits.peek();
    if (const unsigned entry = short_[next % short_.size()]) {
      bits.skip(entry & kLongestCode);
      return entry >> 4;
    }
    const unsigned longest = reversed(static_cast<unsigned>(next), kLongestCode);
    for (unsigned length = kShortBits + 1; length <= kLongestCode; length++) {
      const unsigned rank = (longest >> (kLongestCode - length)) - firstCode_[length];
      if (rank >= count_[length]) continue;
      bits.skip(length);
      return symbols_[firstSlot_[length] + rank];
    }
    damaged("has a code that means nothing");
  }

 private:
  static constexpr unsigned kShortBits = 10;

  static unsigned reversed(unsigned code, unsigned length) {
    unsigned result = 0;
    for (unsigned bit = 0; bit < length; bit++) result = result << 1 | (code >> bit & 1);
    return result;
  }

  // The symbol, above four bits of length.
  std::array<uint16_t, 1U << kShortBits> short_{};
  std::array<uint16_t, kLiteralCodes> symbols_{};
  std::array<unsigned, kLongestCode + 1> count_{}, firstCode_{}, firstSlot_{};
};

// Lengths and distances alike: each group of codes takes one extra bit more than the group before.
size_t readMagnitude(BitReader& bits, unsigned code, unsigned group) {
  if (code < group) return code;
  const unsigned extraBits = code / group - 1;
  return (size_t{group + code % group} << extraBits) + bits.take(extraBits);
}

void setFixedLengths(MutableBytes lengths) {
  for (size_t symbol = 0; symbol < lengths.size(); symbol++) {
    lengths[symbol] = symbol < 144 ? 8 : symbol < 256 ? 9 : symbol < 280 ? 7 : symbol < kLiteralCodes ? 8 : 5;
  }
}

// Section 3.2.7 of the RFC.
void readDynamicLengths(BitReader& bits, MutableBytes lengths) {
  constexpr std::array<uint8_t, 19> kOrder{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
  const size_t literals = 257 + bits.take(5);
  const size_t total = literals + 1 + bits.take(5);
  std::array<uint8_t, kOrder.size()> ofLengths{};
  for (const uint8_t symbol : std::span(kOrder).first(4 + bits.take(4))) {
    ofLengths[symbol] = static_cast<uint8_t>(bits.take(3));
  }
  PrefixCode code;
  code.assign(ofLengths);

  std::ranges::fill(lengths, 0);
  uint8_t length = 0;
  for (size_t at = 0; at < total;) {
    const unsigned symbol = code.read(bits);
    if (symbol != 16) length = static_cast<uint8_t>(symbol < 16 ? symbol : 0);
    const size_t run = symbol < 16 ? 1 : symbol == 18 ? 11 + bits.take(7) : 3 + bits.take(symbol - 14);
    if (at + run > total || (symbol == 16 && at == 0)) damaged("repeats a code length that it does not have");
    for (const size_t end = at + run; at < end; at++) {
      lengths[at < literals ? at : kLiteralCodes + at - literals] = length;
    }
  }
}

class Inflater {
 public:
  Inflater(Cursor& cursor, Bytes input, bool isLastInput, Bytes window, size_t wanted)
      : cursor_(cursor),
        bits_(input, cursor.usedBits % 8),
        reserve_(isLastInput ? 0 : kLeastInputBytes),
        made_(window.size()),
        goal_(checkedAdd(made_, wanted)),
        out_(checkedAdd(goal_, kLongestMatch)) {
    std::ranges::copy(window, out_.data());
    if (cursor.stage == Stage::Coded) assignCodes();
  }

  Piece run() && {
    while (cursor_.stage < Stage::Done && mayGoOn()) {
      if (cursor_.stage == Stage::Header) {
        readHeader();
      } else if (cursor_.stage == Stage::Stored ? copyStored() : decodeSymbols()) {
        cursor_.stage = cursor_.isLastBlock != 0 ? Stage::Done : Stage::Header;
      }
      if (bits_.overrun()) damaged("ends too early");
    }
    cursor_.usedBits = bits_.position() % 8;
    out_.shrink(made_);
    return {std::move(out_), bits_.position() / 8};
  }

 private:
  // The reserve holds any header or symbol, so that none is split between two inputs.
  [[nodiscard]] bool mayGoOn() const { return made_ < goal_ && bits_.rest().size() >= reserve_; }

  void readHeader() {
    cursor_.isLastBlock = static_cast<uint8_t>(bits_.take(1));
    const unsigned type = bits_.take(2);
    if (type == 0) {
      bits_.skip((8 - bits_.position() % 8) % 8);
      cursor_.storedBytesLeft = static_cast<uint16_t>(bits_.take(16));
      if ((cursor_.storedBytesLeft ^ bits_.take(16)) != 0xffff) damaged("has a block of two different sizes");
      cursor_.stage = Stage::Stored;
      return;
    }
    if (type == 3) damaged("has a block of no known type");
    if (type == 2) {
      readDynamicLengths(bits_, cursor_.codeLengths);
    } else {
      setFixedLengths(cursor_.codeLengths);
    }
    // An empty block of this type takes only ten bits, far less than its tables do.
    if (type == 2 || !hasFixedCodes_) assignCodes();
    hasFixedCodes_ = type == 1;
    cursor_.stage = Stage::Coded;
  }

  void assignCodes() {
    literals_.assign(Bytes(cursor_.codeLengths).first(kLiteralCodes));
    distances_.assign(Bytes(cursor_.codeLengths).last(kDistanceCodes));
  }

  // Like `decodeSymbols`, it tells whether the block has ended.
  bool copyStored() {
    const Bytes part = bits_.rest().first(std::min<size_t>(cursor_.storedBytesLeft, bits_.rest().size()));
    if (part.empty() && cursor_.storedBytesLeft > 0) damaged("ends too early");
    std::ranges::copy(part, out_.data() + made_);
    made_ += part.size();
    bits_.skip(8 * part.size());
    cursor_.storedBytesLeft -= static_cast<uint16_t>(part.size());
    return cursor_.storedBytesLeft == 0;
  }

  bool decodeSymbols() {
    uint8_t* const out = out_.data();
    while (mayGoOn() && !bits_.overrun()) {
      const unsigned symbol = literals_.read(bits_);
      if (symbol < kEndOfBlock) {
        out[made_++] = static_cast<uint8_t>(symbol);
        continue;
      }
      if (symbol == kEndOfBlock) return true;
      if (symbol > kLastLengthCode) damaged("has a code that means nothing");
      const size_t length =
          3 +
          (symbol == kLastLengthCode ? bits_.take(16) : readMagnitude(bits_, symbol - kEndOfBlock - 1, 4));
      const size_t distance = 1 + readMagnitude(bits_, distances_.read(bits_), 2);
      if (distance > made_) damaged("refers to bytes before its start");
      // A match may overlap its own output.
      for (size_t at = made_, end = made_ + length; at < end; at++) out[at] = out[at - distance];
      made_ += length;
    }
    return false;
  }

  Cursor& cursor_;
  BitReader bits_;
  size_t reserve_;
  size_t made_;
  size_t goal_;
  Buffer out_;
  PrefixCode literals_;
  PrefixCode distances_;
  bool hasFixedCodes_ = false;
};

}  // namespace

Piece inflate(Cursor& cursor, Bytes input, bool isLastInput, Bytes window, size_t wanted) {
  return Inflater(cursor, input, isLastInput, window, wanted).run();
}

}  // namespace meshlode::deflate64
