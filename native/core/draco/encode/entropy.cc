#include "core/draco/encode/entropy.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numbers>
#include <numeric>

#include "core/draco/rans.h"

namespace meshlode::draco {
namespace {

// A run of unused values in a table takes a byte for each so many.
constexpr uint32_t kLongestRun = 64;

// Out of 256.
uint32_t chanceOfOne(size_t ones, size_t total) {
  return static_cast<uint32_t>(
      std::clamp<uint64_t>((512 * uint64_t{ones} / std::max<size_t>(total, 1) + 1) / 2, 1, 255));
}

unsigned extraBytesFor(uint32_t frequency) { return (frequency >= 1U << 6) + (frequency >= 1U << 14); }

// Adds one value to the state, which is from `lowestState` to just under 256 times that. Each step waits for
// the one before, so all that does not depend on the state is worked out here, and there is no division.
// Alverson, "Integer division using reciprocals", 1991.
class Step {
 public:
  Step() = default;
  Step(uint32_t frequency, uint32_t firstSlot, uint32_t slotCount, uint32_t lowestState)
      : reciprocal_((uint64_t{1} << kReciprocalBits) / frequency + 1),
        firstSlot_(firstSlot),
        otherSlots_(slotCount - frequency) {
    // Bytes leave until the state is below this. For any state, that takes one of two numbers of them.
    uint64_t limit = uint64_t{lowestState / slotCount} * 256 * frequency;
    for (; limit <= lowestState; limit <<= 8) ++fewestBytes_;
    oneMoreFrom_ = static_cast<uint32_t>(limit);
  }

  // There must be room for four bytes at `end`.
  [[nodiscard]] uint32_t operator()(uint32_t state, uint8_t*& end) const {
    const uint32_t leaving = fewestBytes_ + static_cast<uint32_t>(state >= oneMoreFrom_);
    store(end, state);
    end += leaving;
    state >>= 8 * leaving;
    return state + firstSlot_ + static_cast<uint32_t>(state * reciprocal_ >> kReciprocalBits) * otherSlots_;
  }

 private:
  // Exact for frequencies up to 2^20, and states below 1024 times the frequency, or 4096 times for flags.
  static constexpr unsigned kReciprocalBits = 51;

  uint64_t reciprocal_ = 0;
  uint32_t firstSlot_ = 0;
  uint32_t otherSlots_ = 0;
  uint32_t fewestBytes_ = 0;
  uint32_t oneMoreFrom_ = 0;
};

// The decoder gets the values in reverse, so the last goes in first. `mostBytes` bounds what leaves the
// state.
template <typename Value>
void writeBlock(Writer& writer, std::span<const Value> values, const Step* stepOf, uint32_t lowestState,
                size_t mostBytes) {
  const Buffer bytes(mostBytes + sizeof(uint32_t));
  uint8_t* end = bytes.data();
  uint32_t state = lowestState;
  for (size_t left = values.size(); left != 0; --left) {
    checkpointAt(left);
    state = stepOf[values[left - 1]](state, end);
  }
  // The last state is the decoder's first: one to four bytes, whose top two bits say how many.
  state -= lowestState;
  const auto length = static_cast<unsigned>(divideRoundingUp(std::bit_width(state) + 2, 8));
  store(end, state | (length - 1) << (8 * length - 2));
  writer.block({bytes.data(), end + length});
}

}  // namespace

double bitsFor(double count, double total) {
  // The exponent of the ratio, and the series of 2 artanh((m - 1) / (m + 1)) for the logarithm of its
  // mantissa.
  constexpr uint64_t kMantissa = (uint64_t{1} << 52) - 1;
  const auto ratio = std::bit_cast<uint64_t>(total / count);
  const auto mantissa = std::bit_cast<double>((ratio & kMantissa) | std::bit_cast<uint64_t>(1.0));
  const double z = (mantissa - 1) / (mantissa + 1);
  const double series = z * (1 + z * z * (1.0 / 3 + z * z * (1.0 / 5 + z * z * (1.0 / 7))));
  return static_cast<double>(ratio >> 52) - 1023 + 2 * std::numbers::log2e * series;
}

double flagBytes(size_t ones, size_t total, double scale) {
  const uint32_t chance = chanceOfOne(ones, total);
  const double bits = static_cast<double>(ones) * bitsFor(chance, 256) +
                      static_cast<double>(total - ones) * bitsFor(256 - chance, 256);
  return 4 + scale * bits / 8;
}

void writeFlags(Writer& writer, std::span<const uint8_t> flags) {
  const uint32_t ofOne = chanceOfOne(std::accumulate(flags.begin(), flags.end(), size_t{0}), flags.size());
  writer.byte(256 - ofOne);
  constexpr uint32_t kLowestState = FlagDecoder::kLowestState;
  const std::array steps{Step(256 - ofOne, ofOne, 256, kLowestState), Step(ofOne, 0, 256, kLowestState)};
  writeBlock(writer, flags, steps.data(), kLowestState, flags.size());
}

Histogram::Histogram(std::span<const uint32_t> values, uint32_t highest) {
  if (highest / 16 <= values.size()) {
    const auto counts = Array<uint32_t>::zeroed(size_t{highest} + 1);
    for (const uint32_t value : values) ++counts[value];
    addCounts(counts.span());
    return;
  }
  // Few values in a wide range.
  std::vector<uint32_t> sorted(values.begin(), values.end());
  std::sort(sorted.begin(), sorted.end());
  bins_.reserve(sorted.size());
  for (const uint32_t value : sorted) {
    if (bins_.empty() || bins_.back().value != value) bins_.push_back({value, 0});
    ++bins_.back().count;
  }
  total_ = sorted.size();
}

Histogram::Histogram(std::span<const uint32_t> counts) { addCounts(counts); }

void Histogram::addCounts(std::span<const uint32_t> counts) {
  bins_.resize(counts.size() - static_cast<size_t>(std::count(counts.begin(), counts.end(), 0U)) + 1);
  size_t used = 0;
  for (uint32_t value = 0; value < counts.size(); ++value) {
    bins_[used] = {value, counts[value]};
    used += static_cast<size_t>(counts[value] != 0);
    total_ += counts[value];
  }
  bins_.pop_back();
}

double Histogram::bytes(unsigned precision, double scale) const {
  const double slotsPerCount = static_cast<double>(1U << precision) / static_cast<double>(total_);
  double slots = 0;
  double bits = 0;
  size_t overhead = 5;
  uint32_t expected = 0;
  for (const auto [value, count] : bins_) {
    const double frequency = std::max(count * slotsPerCount, 1.0);
    slots += frequency;
    bits += count * bitsFor(frequency, 1U << precision);
    overhead +=
        divideRoundingUp(value - expected, kLongestRun) + 1 + extraBytesFor(static_cast<uint32_t>(frequency));
    expected = value + 1;
  }
  // Rare values get a whole slot each, which the others lose.
  bits += static_cast<double>(total_) * bitsFor(1U << precision, slots);
  return static_cast<double>(overhead) + scale * bits / 8;
}

// From the rarest value up, each gets its share of the slots that are left, so that the error of rounding
// falls on the commonest, where it matters least.
std::vector<uint32_t> Histogram::frequencies(unsigned precision) const {
  std::vector<uint64_t> byCount(bins_.size());
  for (size_t bin = 0; bin < bins_.size(); ++bin) byCount[bin] = uint64_t{bins_[bin].count} << 32 | bin;
  std::sort(byCount.begin(), byCount.end());
  std::vector<uint32_t> frequencies(bins_.size());
  uint64_t slotsLeft = uint64_t{1} << precision;
  uint64_t countLeft = total_;
  uint64_t binsLeft = bins_.size();
  for (const uint64_t key : byCount) {
    const uint64_t count = key >> 32;
    const uint64_t share = (count * slotsLeft + countLeft / 2) / countLeft;
    const uint64_t frequency = std::clamp<uint64_t>(share, 1, slotsLeft - --binsLeft);
    frequencies[key & UINT32_MAX] = static_cast<uint32_t>(frequency);
    slotsLeft -= frequency;
    countLeft -= count;
  }
  return frequencies;
}

void Histogram::writeTable(Writer& writer, std::span<const uint32_t> frequencies) const {
  writer.varint(bins_.back().value + 1);
  uint32_t value = 0;
  for (size_t bin = 0; bin < bins_.size(); ++bin, ++value) {
    while (value < bins_[bin].value) {
      const uint32_t run = std::min(bins_[bin].value - value, kLongestRun);
      writer.byte((run - 1) << 2 | code::kRunOfUnused);
      value += run;
    }
    const unsigned extraBytes = extraBytesFor(frequencies[bin]);
    const uint32_t word = frequencies[bin] << 2 | extraBytes;
    for (unsigned at = 0; at <= extraBytes; ++at) writer.byte(word >> 8 * at);
  }
}

void Histogram::write(Writer& writer, std::span<const uint32_t> values, unsigned precision) const {
  const std::vector<uint32_t> frequencyOfBin = frequencies(precision);
  writeTable(writer, frequencyOfBin);
  const uint32_t slotCount = 1U << precision;
  const Array<Step> steps(size_t{bins_.back().value} + 1);
  uint64_t mostBits = 0;
  for (uint32_t bin = 0, firstSlot = 0; bin < bins_.size(); firstSlot += frequencyOfBin[bin++]) {
    steps[bins_[bin].value] = Step(frequencyOfBin[bin], firstSlot, slotCount, 4 * slotCount);
    mostBits += uint64_t{bins_[bin].count} * (precision + 2 - std::bit_width(frequencyOfBin[bin]));
  }
  // A lone value has every slot, and leaves the state as it is.
  writeBlock(writer, bins_.size() == 1 ? values.first(0) : values, steps.data(), 4 * slotCount,
             divideRoundingUp(mostBits, 8));
}

}  // namespace meshlode::draco
