// The inverse of prediction.h: finds the corrections that lead from a scheme's predictions to the values.
// The encoder knows all values, so it can predict any range of entries by itself: a sample, or one thread's
// share.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "core/draco/attribute.h"

namespace meshlode::draco {

// An attribute's integers in the order in which they are stored.
struct Entries {
  [[nodiscard]] size_t count() const { return values.size() / width; }

  std::span<const uint32_t> values;
  unsigned width = 0;
  bool isOctahedral = false;
  // As in Prediction.
  int32_t lowest = 0;
  int32_t highest = 0;
  MeshContext mesh{};
};

struct Corrections {
  // As many for each entry as it has values.
  Array<uint32_t> symbols;
  // As in Prediction.
  std::array<std::vector<uint8_t>, 4> flags;
};

class Predictor {
 public:
  // Entries from `begin` up to `end`.
  struct Range {
    uint32_t begin;
    uint32_t end;
  };

  // `entries` must outlive it. `sample` is what a scheme that weighs its options learns from.
  Predictor(Scheme scheme, const Entries& entries, std::span<const Range> sample);

  [[nodiscard]] Scheme scheme() const { return scheme_; }

  // Of all the ranges, one after the other.
  [[nodiscard]] Corrections correct(std::span<const Range> ranges) const;

 private:
  // What a scheme decided at an entry, of which its flags are made.
  using Choice = uint8_t;

  // In sixteenths of a bit.
  struct Prices {
    // Of a symbol, by its bit length.
    std::array<uint32_t, 33> symbol{};
    // Of a choice among parallelograms.
    std::array<uint32_t, 32> choice{};
  };

  void learnPrices(const Corrections& sample);
  void correctRange(Range range, uint32_t* symbols, Choice* choices) const;
  void correctMultiParallelograms(Range range, uint32_t* symbols, Choice* choices) const;
  void addFlags(std::span<const Choice> choices, Corrections& corrections) const;

  Scheme scheme_;
  const Entries* entries_;
  Prices prices_;
};

}  // namespace meshlode::draco
