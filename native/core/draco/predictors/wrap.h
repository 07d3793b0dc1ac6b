// Corrections to predictions, which wrap around within the range of the values.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace meshlode::draco {

// In the zigzag code, 0, 1, 2, 3 stand for 0, -1, 1, -2.
constexpr uint32_t zigzag(uint32_t value) { return (value << 1) ^ (0U - (value >> 31)); }
constexpr uint32_t unzigzag(uint32_t symbol) { return (symbol >> 1) ^ (0U - (symbol & 1U)); }

class Wrap {
 public:
  Wrap(int32_t lowest, int32_t highest)
      : lowest_(lowest), highest_(highest), period_(static_cast<uint32_t>(highest_ - lowest_) + 1) {}

  [[nodiscard]] uint32_t correct(uint32_t predicted, uint32_t symbol) const {
    const uint32_t sum = clamp(predicted) + unzigzag(symbol);
    if (sum - static_cast<uint32_t>(lowest_) < period_) [[likely]]
      return sum;
    return static_cast<int32_t>(sum) > highest_ ? sum - period_ : sum + period_;
  }

  // The inverse of `correct`, by the shorter way round.
  [[nodiscard]] uint32_t findCorrection(uint32_t predicted, uint32_t actual) const {
    const uint32_t difference = actual - clamp(predicted);
    const uint32_t symbol = zigzag(difference);
    if (symbol < period_) [[likely]]
      return symbol;
    return zigzag(static_cast<int32_t>(difference) < 0 ? difference + period_ : difference - period_);
  }

 private:
  [[nodiscard]] uint32_t clamp(uint32_t value) const {
    return static_cast<uint32_t>(std::min(std::max(static_cast<int32_t>(value), lowest_), highest_));
  }

  int32_t lowest_;
  int32_t highest_;
  uint32_t period_;
};

// Calls visit(count) with a constant for the usual numbers of components, so that their loops unroll.
template <typename Visit>
void withComponentCount(size_t count, const Visit& visit) {
  if (count == 2) return visit(std::integral_constant<size_t, 2>{});
  if (count == 3) return visit(std::integral_constant<size_t, 3>{});
  visit(count);
}

}  // namespace meshlode::draco
