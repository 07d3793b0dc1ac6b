// The first step: each attribute becomes the integers that are predicted and entropy-coded.
#pragma once

#include <span>
#include <vector>

#include "core/draco/attribute.h"
#include "core/draco/encoder.h"

namespace meshlode::draco {

struct QuantizedAttribute {
  // Normals are coded as two integers.
  [[nodiscard]] unsigned width() const {
    return coding == Coding::Octahedral ? 2 : static_cast<unsigned>(input->values.components);
  }
  [[nodiscard]] const uint32_t* at(size_t point) const { return words.data() + point * width(); }
  [[nodiscard]] bool equalAt(size_t a, size_t b) const {
    uint32_t difference = 0;
    for (unsigned part = 0; part < width(); ++part) difference |= at(a)[part] ^ at(b)[part];
    return difference == 0;
  }

  // As Encoded::bounds, for positions that have these words.
  [[nodiscard]] std::array<double, 6> boundsOf(std::span<const uint32_t> used) const;

  const InputAttribute* input = nullptr;
  uint32_t id = 0;
  Coding coding = Coding::Verbatim;
  Grid grid;
  // `width()` for each of the input's vertices, which Draco calls points. They are signed, and span at most
  // 30 bits; or, if Verbatim, they are the input's own 32 bits.
  Array<uint32_t> words;
};

std::vector<QuantizedAttribute> quantize(std::span<const InputAttribute> attributes);

}  // namespace meshlode::draco
