// Slicing-by-8, after Kounavis and Berry, "A Systematic Approach to Building High Performance Software-Based
// CRC Generators" (2005).
#include "core/zip/crc32.h"

#include <array>

namespace meshlode {
namespace {

// Table n has the remainder of a byte that n zeros follow.
constexpr auto kRemainders = [] {
  constexpr uint32_t kPolynomial = 0xedb88320;
  std::array<std::array<uint32_t, 256>, 8> tables{};
  for (uint32_t byte = 0; byte < 256; byte++) {
    uint32_t remainder = byte;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; bit++) remainder = remainder >> 1 ^ (remainder & 1) * kPolynomial;
      table[byte] = remainder;
    }
  }
  return tables;
}();

}  // namespace

uint32_t crc32(uint32_t before, Bytes bytes) {
  uint32_t crc = ~before;
  for (; bytes.size() >= 8; bytes = bytes.subspan(8)) {
    const uint64_t word = load<uint64_t>(bytes.data()) ^ crc;
    crc = 0;
    for (size_t at = 0; at < 8; at++) crc ^= kRemainders[7 - at][word >> 8 * at & 0xff];
  }
  for (const uint8_t byte : bytes) crc = crc >> 8 ^ kRemainders[0][(crc ^ byte) & 0xff];
  return ~crc;
}

}  // namespace meshlode
