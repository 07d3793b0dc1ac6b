// Decimal text to correctly rounded float32, whatever the locale.
//
// Up to 19 digits are scaled in double precision, which is off by less than four units in its last place.
// That settles the float32 unless the result lies that close to halfway between two of them; only then, and
// for unusual spellings, is the slow path taken.
//
// The text must end in a character that is no part of a number, with 8 readable bytes after it.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "core/runtime/bytes.h"

namespace meshlode {

constexpr bool isDigit(char character) { return static_cast<uint8_t>(character - '0') < 10; }

// Spaces, line breaks and the other control characters.
constexpr bool isSeparator(char character) { return static_cast<uint8_t>(character) <= ' '; }

constexpr uint64_t inEveryByte(uint8_t byte) { return byte * uint64_t{0x0101010101010101}; }

// Appends the digits at `at` to `value`, eight at a time, and returns their end. Past 19 digits it wraps.
inline const char* appendDigits(const char* at, uint64_t& value) {
  static constexpr std::array<uint32_t, 9> kScales{1,       10,        100,        1000,       10'000,
                                                   100'000, 1'000'000, 10'000'000, 100'000'000};
  for (;;) {
    uint64_t digits = load<uint64_t>(at) ^ inEveryByte('0');
    const uint64_t others = ((digits + inEveryByte(0x76)) | digits) & inEveryByte(0x80);
    const int count = std::countr_zero(others) >> 3;
    if (count == 0) return at;
    digits <<= 64 - 8 * count;
    digits = (digits * (10 << 8 | 1) >> 8) & 0x00FF00FF00FF00FF;
    digits = (digits * (100 << 16 | 1) >> 16) & 0x0000FFFF0000FFFF;
    value = value * kScales[count] + (digits * (uint64_t{10'000} << 32 | 1) >> 32);
    at += count;
    if (others != 0) return at;
  }
}

// Also reads a plus sign, any number of digits, and the C libraries' spellings of infinity and NaN.
const char* parseFloatSlowly(const char* at, float& value);

// The same spellings, to the nearest double.
const char* parseFloat(const char* start, double& value);

// Reads the longest number at `start`, with a decimal point or comma, and returns its end: `start` if there
// is none. A number beyond the range of float32 becomes infinite.
[[gnu::always_inline]] inline const char* parseFloat(const char* start, float& value) {
  // With 19 digits at most, these keep the result among the normal float32 numbers.
  constexpr int64_t kLowest = -37;
  static constexpr std::array kPowers{
      1e-37, 1e-36, 1e-35, 1e-34, 1e-33, 1e-32, 1e-31, 1e-30, 1e-29, 1e-28, 1e-27, 1e-26, 1e-25, 1e-24, 1e-23,
      1e-22, 1e-21, 1e-20, 1e-19, 1e-18, 1e-17, 1e-16, 1e-15, 1e-14, 1e-13, 1e-12, 1e-11, 1e-10, 1e-9,  1e-8,
      1e-7,  1e-6,  1e-5,  1e-4,  1e-3,  1e-2,  1e-1,  1e0,   1e1,   1e2,   1e3,   1e4,   1e5,   1e6,   1e7,
      1e8,   1e9,   1e10,  1e11,  1e12,  1e13,  1e14,  1e15,  1e16,  1e17,  1e18,  1e19};

  const uint32_t negative = *start == '-' ? 1 : 0;
  const char* at = start + negative;
  uint64_t mantissa = 0;
  for (; isDigit(*at); ++at) mantissa = mantissa * 10 + static_cast<uint64_t>(*at - '0');
  int64_t digits = at - start - negative;
  int64_t exponent = 0;
  if (*at == '.' || *at == ',') {
    const char* const fraction = at + 1;
    at = appendDigits(fraction, mantissa);
    exponent = fraction - at;
    digits -= exponent;
  }
  if (!isSeparator(*at)) {
    if ((*at | 0x20) != 'e') return parseFloatSlowly(start, value);
    const bool down = at[1] == '-';
    at += down || at[1] == '+' ? 2 : 1;
    const char* const first = at;
    int64_t power = 0;
    for (; isDigit(*at) && power < 1000; ++at) power = power * 10 + (*at - '0');
    if (at == first || !isSeparator(*at)) return parseFloatSlowly(start, value);
    exponent += down ? -power : power;
  }
  const auto power = static_cast<uint64_t>(exponent - kLowest);
  if (digits == 0 || digits > 19 || power >= kPowers.size()) return parseFloatSlowly(start, value);

  const double scaled = static_cast<double>(mantissa) * kPowers[power];
  constexpr uint64_t kHalfway = uint64_t{1} << 28;
  const uint64_t dropped = std::bit_cast<uint64_t>(scaled) & (2 * kHalfway - 1);
  if (dropped - (kHalfway - 4) <= 8) return parseFloatSlowly(start, value);
  value = std::bit_cast<float>(std::bit_cast<uint32_t>(static_cast<float>(scaled)) | negative << 31);
  return at;
}

}  // namespace meshlode
