#include "core/text/number.h"

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <limits>
#include <string_view>
#include <type_traits>

namespace meshlode {
namespace {

bool startsWith(const char* at, std::string_view lowerCase) {
  for (const char letter : lowerCase) {
    if (isSeparator(*at) || (*at++ | 0x20) != letter) return false;
  }
  return true;
}

// The end of "inf", "nan(ind)", "1.#QNAN" and their kin, or `at`.
template <typename Real>
const char* parseNonFinite(const char* at, Real& value) {
  const bool infinite = startsWith(at, "inf") || startsWith(at, "1.#inf") || startsWith(at, "1,#inf");
  if (!infinite && !startsWith(at, "nan") && !startsWith(at, "1.#") && !startsWith(at, "1,#")) return at;
  value = infinite ? std::numeric_limits<Real>::infinity() : std::numeric_limits<Real>::quiet_NaN();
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
template <typename Real>
const char* parseMagnitude(const char* start, Real& value) {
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
  if constexpr (std::is_same_v<Real, float>) {
    value = std::strtof(text.data(), nullptr);
  } else {
    value = std::strtod(text.data(), nullptr);
  }
  return at;
}

template <typename Real>
const char* parseAnySpelling(const char* at, Real& value) {
  const char* const magnitude = at + (*at == '-' || *at == '+' ? 1 : 0);
  const char* end = parseNonFinite(magnitude, value);
  if (end == magnitude) end = parseMagnitude(magnitude, value);
  if (end == magnitude) return at;
  if (*at == '-') value = -value;
  return end;
}

}  // namespace

const char* parseFloatSlowly(const char* at, float& value) { return parseAnySpelling(at, value); }

// Up to 15 digits and their power of ten are exact, so one division rounds correctly (Clinger, "How to read
// floating point numbers accurately", 1990).
const char* parseFloat(const char* start, double& value) {
  static constexpr std::array kPowers{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                      1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  const char* const whole = start + (*start == '-' ? 1 : 0);
  uint64_t mantissa = 0;
  const char* const point = appendDigits(whole, mantissa);
  const char* const fraction = point + (*point == '.' || *point == ',' ? 1 : 0);
  const char* const end = appendDigits(fraction, mantissa);
  const auto digits = static_cast<size_t>((point - whole) + (end - fraction));
  if (digits == 0 || digits >= kPowers.size() || !isSeparator(*end)) return parseAnySpelling(start, value);
  value = static_cast<double>(mantissa) / kPowers[end - fraction];
  if (whole != start) value = -value;
  return end;
}

}  // namespace meshlode
