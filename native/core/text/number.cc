#include "core/text/number.h"

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <limits>
#include <string_view>

namespace meshlode {
namespace {

bool startsWith(const char* at, std::string_view lowerCase) {
  for (const char letter : lowerCase) {
    if (isSeparator(*at) || (*at++ | 0x20) != letter) return false;
  }
  return true;
}

// The end of "inf", "nan(ind)", "1.#QNAN" and their kin, or `at`.
const char* parseNonFinite(const char* at, float& value) {
  const bool infinite = startsWith(at, "inf") || startsWith(at, "1.#inf") || startsWith(at, "1,#inf");
  if (!infinite && !startsWith(at, "nan") && !startsWith(at, "1.#") && !startsWith(at, "1,#")) return at;
  value = infinite ? std::numeric_limits<float>::infinity() : std::numeric_limits<float>::quiet_NaN();
  while (!isSeparator(*at)) ++at;
  return at;
}

const char* parseExponent(const char* start, int64_t& exponent) {
  if ((*start | 0x20) != 'e') return start;
  const char* at = start + (start[1] == '-' || start[1] == '+' ? 2 : 1);
  if (!isDigit(*at)) return start;
  int64_t power = 0;
  for (; isDigit(*at); ++at) power = std::min<int64_t>(power * 10 + (*at - '0'), int64_t{1} << 40);
  exponent += start[1] == '-' ? -power : power;
  return at;
}

// Spells the number again as digits and an exponent. With no decimal point, strtof needs no locale.
const char* parseMagnitude(const char* start, float& value) {
  // No float32, nor any point halfway between two, has as many significant digits.
  constexpr size_t kDigitsKept = 120;
  std::array<char, kDigitsKept + 32> text{'0'};
  size_t length = 1;
  int64_t exponent = 0;
  bool inFraction = false;
  bool inexact = false;
  const char* at = start;
  for (; isDigit(*at) || (!inFraction && (*at == '.' || *at == ',')); ++at) {
    if (!isDigit(*at)) {
      inFraction = true;
      continue;
    }
    if (inFraction) --exponent;
    if (length > kDigitsKept) {
      ++exponent;
      inexact = inexact || *at != '0';
    } else if (length > 1 || *at != '0') {
      text[length++] = *at;
    }
  }
  if (at - start == (inFraction ? 1 : 0)) return start;
  at = parseExponent(at, exponent);
  text[length++] = inexact ? '1' : '0';
  text[length++] = 'e';
  std::to_chars(&text[length], &text.back(), std::clamp<int64_t>(exponent - 1, -999, 999));
  value = std::strtof(text.data(), nullptr);
  return at;
}

}  // namespace

const char* parseFloatSlowly(const char* at, float& value) {
  const char* const magnitude = at + (*at == '-' || *at == '+' ? 1 : 0);
  const char* end = parseNonFinite(magnitude, value);
  if (end == magnitude) end = parseMagnitude(magnitude, value);
  if (end == magnitude) return at;
  if (*at == '-') value = -value;
  return end;
}

}  // namespace meshlode
