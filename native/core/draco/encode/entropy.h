// The encoders of rans.h, and what they would take for given counts.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/draco/encode/writer.h"

namespace meshlode::draco {

// The bits that an event takes which happens `count` times in `total`. Unlike std::log2, it is the same on
// every platform, and so are the choices made with it.
double bitsFor(double count, double total);

// Each flag is 0 or 1.
void writeFlags(Writer& writer, std::span<const uint8_t> flags);
// About what that takes for flags like these, but `scale` times as many.
double flagBytes(size_t ones, size_t total, double scale);

// How often each value occurs in a run that is not empty.
class Histogram {
 public:
  // No value is above `highest`.
  Histogram(std::span<const uint32_t> values, uint32_t highest);
  // From the count of each value.
  explicit Histogram(std::span<const uint32_t> counts);

  [[nodiscard]] size_t distinct() const { return bins_.size(); }

  // About what `write` takes for a run like this one that is `scale` times as long. Frequencies add up to
  // 2^precision, which must be at least `distinct()`.
  [[nodiscard]] double bytes(unsigned precision, double scale) const;

  // Writes the table of frequencies, and then the values that were counted.
  void write(Writer& writer, std::span<const uint32_t> values, unsigned precision) const;

 private:
  struct Bin {
    uint32_t value;
    uint32_t count;
  };

  void addCounts(std::span<const uint32_t> counts);
  [[nodiscard]] std::vector<uint32_t> frequencies(unsigned precision) const;
  void writeTable(Writer& writer, std::span<const uint32_t> frequencies) const;

  // Those that occur, by rising value.
  std::vector<Bin> bins_;
  uint64_t total_ = 0;
};

}  // namespace meshlode::draco
