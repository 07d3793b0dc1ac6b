// The two entropy coders, for bits and for symbols.
// Duda, "Asymmetric numeral systems: entropy coding combining speed of Huffman coding with compression rate
// of arithmetic coding", 2013.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/draco/reader.h"

namespace meshlode::draco {

// Where a decoder starts. It consumes `bytes` from the back.
struct RansStart {
  Bytes bytes;
  uint32_t state = 0;
};

// A run of coded bits. Copies read independently.
class FlagDecoder {
 public:
  FlagDecoder() = default;
  explicit FlagDecoder(Reader& reader);

  bool next() {
    if (state_ < kLowestState && left_ != 0) state_ = state_ << 8 | bytes_[--left_];
    const uint32_t slot = state_ & 0xFF;
    const uint32_t scaled = (state_ >> 8) * chanceOfOne_;
    const bool one = slot < chanceOfOne_;
    state_ = one ? scaled + slot : state_ - scaled - chanceOfOne_;
    return one;
  }

  // Reads up to and including the next one, and returns the number of zeros before it, at most `limit`.
  uint32_t countZeros(uint32_t limit);

  [[nodiscard]] bool yieldsTheSameAs(const FlagDecoder& other) const;

  // Below this state, the next byte is shifted in.
  static constexpr uint32_t kLowestState = 4096;

 private:
  const uint8_t* bytes_ = nullptr;
  size_t left_ = 0;
  uint32_t state_ = 0;
  // Out of 256.
  uint32_t chanceOfOne_ = 0;
};

// A run of coded symbols, located but not yet decoded.
struct RansStream {
  struct Symbol {
    uint32_t frequency;
    uint32_t firstSlot;
    uint32_t value;
  };

  // The frequencies add up to 2^precision.
  static RansStream read(Reader& reader, unsigned precision);

  // Those that occur, by rising value.
  std::vector<Symbol> symbols;
  unsigned precision = 0;
  RansStart start;
};

struct RansJob {
  const RansStream* stream;
  std::span<uint32_t> output;
};

// Each symbol waits for the one before it, so streams are decoded side by side to keep the processor busy.
void decodeRans(std::span<const RansJob> jobs);

}  // namespace meshlode::draco
