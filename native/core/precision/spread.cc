#include "core/precision/spread.h"

#include <algorithm>
#include <bit>
#include <climits>
#include <cmath>
#include <numeric>
#include <vector>

#include "core/runtime/thread_pool.h"

namespace meshlode::precision {
namespace {

// A float is an odd number times a power of two, so the common divisor of many is exact in integers.
struct Divisor {
  uint32_t odd = 0;
  int exponent = INT_MAX;

  void add(Divisor other) {
    exponent = std::min(exponent, other.exponent);
    if (odd != 1) odd = std::gcd(odd, other.odd);
  }

  // Floats of this size or more are all multiples of it, so most values of a scan need no closer look.
  [[nodiscard]] float multiplesFrom() const {
    // The bits of 2^(exponent + 23), or of infinity.
    return std::bit_cast<float>(static_cast<uint32_t>(odd == 1 ? std::min(exponent + 150, 255) : 255) << 23);
  }

  // Finite, and not zero.
  static Divisor of(float value) {
    const auto bits = std::bit_cast<uint32_t>(value);
    const auto biased = static_cast<int>((bits >> 23) & 0xff);
    const uint32_t mantissa = (bits & 0x7fffff) | (biased > 0 ? 0x800000 : 0);
    const int zeros = std::countr_zero(mantissa);
    return {mantissa >> zeros, std::max(biased, 1) - 150 + zeros};
  }
};

struct Tally {
  static constexpr float kInfinity = std::numeric_limits<float>::infinity();

  std::array<float, kMostComponents> min{kInfinity, kInfinity, kInfinity, kInfinity};
  std::array<float, kMostComponents> max{-kInfinity, -kInfinity, -kInfinity, -kInfinity};
  Divisor divisor;
  bool isFinite = true;

  void add(const Tally& other) {
    for (size_t k = 0; k < kMostComponents; ++k) {
      min[k] = std::min(min[k], other.min[k]);
      max[k] = std::max(max[k], other.max[k]);
    }
    divisor.add(other.divisor);
    isFinite = isFinite && other.isFinite;
  }
};

Tally tallyOf(const mesh::FloatAttribute& values) {
  Tally tally;
  for (size_t k = 0; k < values.components(); ++k) {
    float least = Tally::kInfinity;
    float greatest = -Tally::kInfinity;
    Divisor divisor = tally.divisor;
    float multiplesFrom = divisor.multiplesFrom();
    for (size_t element = 0; element < values.count(); ++element) {
      const float value = values[element][k];
      if (!std::isfinite(value)) {
        tally.isFinite = false;
        continue;
      }
      least = std::min(least, value);
      greatest = std::max(greatest, value);
      if (std::abs(value) >= multiplesFrom || value == 0) continue;
      divisor.add(Divisor::of(value));
      multiplesFrom = divisor.multiplesFrom();
    }
    tally.min[k] = least;
    tally.max[k] = greatest;
    tally.divisor = divisor;
  }
  return tally;
}

}  // namespace

Spread spreadOf(const mesh::Attribute& attribute) {
  if (attribute.components > kMostComponents)
    fail(ErrorCode::InvalidArgument, "expected vectors, not matrices");
  std::vector<Tally> pieces(divideRoundingUp(attribute.count, mesh::kGrain));
  parallelRanges(attribute.count, mesh::kGrain, [&](size_t begin, size_t end) {
    pieces[begin / mesh::kGrain] = tallyOf(mesh::FloatAttribute(attribute.slice(begin, end)));
  });
  Tally all;
  for (const Tally& piece : pieces) all.add(piece);

  Spread spread;
  std::copy(all.min.begin(), all.min.end(), spread.min.begin());
  std::copy(all.max.begin(), all.max.end(), spread.max.begin());
  spread.binaryStep = all.divisor.odd == 0 ? 0 : std::ldexp(1.0, all.divisor.exponent);
  spread.step = spread.binaryStep * all.divisor.odd;
  spread.isFinite = all.isFinite;
  return spread;
}

}  // namespace meshlode::precision
