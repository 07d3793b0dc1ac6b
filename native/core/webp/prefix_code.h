// Canonical Huffman codes, as lossless WebP stores them (RFC 9649, 3.7.2.1).
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/runtime/bit_writer.h"

namespace meshlode::webp {

class PrefixCode {
 public:
  static constexpr unsigned kLongest = 15;

  // From how often each symbol occurs.
  explicit PrefixCode(std::span<const uint32_t> counts, unsigned longest = kLongest);

  // Writes what a decoder needs to build the same code.
  void describe(BitWriter& out) const;

  void write(BitWriter& out, uint32_t symbol) const { out.write(words_[symbol].bits, words_[symbol].count); }

 private:
  struct Word {
    uint16_t bits = 0;
    uint16_t count = 0;
  };

  std::vector<uint8_t> lengths_;
  std::vector<Word> words_;
};

}  // namespace meshlode::webp
