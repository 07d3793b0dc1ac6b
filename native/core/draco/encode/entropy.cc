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

// The coder's last state is the decoder's first: one to four bytes, whose top two bits say how many.
void writeBlock(Writer& writer, const uint8_t* first, uint8_t* end, uint32_t state) {
  const auto length = static_cast<unsigned>(divideRoundingUp(std::bit_width(state) + 2, 8));
  store(end, state | (length - 1) << (8 * length - 2));
  writer.block({first, end + length});
}

// Out of 256.
uint32_t chanceOfOne(size_t ones, size_t total) {
  return static_cast<uint32_t>(std::clamp<uint64_t>((512 * uint64_t{ones} / (total + 1) + 1) / 2, 1, 255));
}

unsigned extraBytesFor(uint32_t frequency) { return (frequency >= 1U << 6) + (frequency >= 1U << 14); }

// The slots of one value.
struct Slots {
  uint32_t frequency;
  uint32_t first;
};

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
  const Buffer bytes(flags.size() + sizeof(uint32_t));
  uint8_t* end = bytes.data();
  uint32_t state = FlagDecoder::kLowestState;
  const std::array slotsOf{Slots{256 - ofOne, ofOne}, Slots{ofOne, 0}};
  // Multiplying by these divides any state exactly.
  const std::array inverses{(uint64_t{1} << 32) / (256 - ofOne) + 1, (uint64_t{1} << 32) / ofOne + 1};
  for (size_t at = flags.size(); at-- != 0;) {
    checkpointAt(at + 1);
    const auto [frequency, first] = slotsOf[flags[at]];
    if (state >= FlagDecoder::kLowestState * frequency) {
      *end++ = static_cast<uint8_t>(state);
      state >>= 8;
    }
    state += first + static_cast<uint32_t>(state * inverses[flags[at]] >> 32) * (256 - frequency);
  }
  writeBlock(writer, bytes.data(), end, state - FlagDecoder::kLowestState);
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
  const Array<Slots> slotsOf(size_t{bins_.back().value} + 1);
  uint64_t mostBits = 0;
  for (uint32_t bin = 0, first = 0; bin < bins_.size(); first += frequencyOfBin[bin++]) {
    slotsOf[bins_[bin].value] = {frequencyOfBin[bin], first};
    mostBits += uint64_t{bins_[bin].count} * (precision + 2 - std::bit_width(frequencyOfBin[bin]));
  }

  const Buffer bytes(mostBits / 8 + 2 * sizeof(uint32_t));
  uint8_t* end = bytes.data();
  const uint32_t slotCount = 1U << precision;
  uint32_t state = 4 * slotCount;
  // A lone value has every slot, and leaves the state as it is.
  for (size_t at = bins_.size() == 1 ? 0 : values.size(); at-- != 0;) {
    checkpointAt(at + 1);
    const auto [frequency, first] = slotsOf[values[at]];
    // Without a branch: as many bytes leave as bring the state below 1024 times the frequency.
    const uint64_t limit = uint64_t{frequency} << 10;
    const unsigned leaving = (state >= limit) + (state >= limit << 8) + (state >= limit << 16);
    store(end, state);
    end += leaving;
    state >>= 8 * leaving;
    state += first + state / frequency * (slotCount - frequency);
  }
  writeBlock(writer, bytes.data(), end, state - 4 * slotCount);
}

}  // namespace meshlode::draco
