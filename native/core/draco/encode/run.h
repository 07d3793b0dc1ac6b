// Writes a run of unsigned integers in whichever way of symbols.h is the smallest for it.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "core/draco/encode/entropy.h"

namespace meshlode::draco {

class Run {
 public:
  // Borrows `values`: one or more groups of `components`. If they are a sample, the whole is `scale` times as
  // long.
  Run(std::span<const uint32_t> values, unsigned components, double scale = 1);

  // About what `write` takes.
  [[nodiscard]] double bytes() const { return std::min(compressedBytes_, plainBytes_); }

  // As Symbols::compressed reads it.
  void writeCompressed(Writer& writer) const;
  // A byte that says whether it is compressed or plain, and then the run.
  void write(Writer& writer) const;

 private:
  void considerDirect(uint32_t highest, double scale);
  void writeTagged(Writer& writer) const;

  std::span<const uint32_t> values_;
  unsigned components_;
  // How many groups have each bit length.
  std::array<uint32_t, 33> tagCounts_{};
  uint64_t taggedBits_ = 0;
  unsigned plainWidth_ = 0;
  // Present if coding the values directly takes less than tagging them.
  std::optional<Histogram> direct_;
  unsigned alphabetBits_ = 0;
  double compressedBytes_ = 0;
  double plainBytes_ = 0;
};

}  // namespace meshlode::draco
