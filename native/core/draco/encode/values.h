// Writes the values of one attribute, by whichever scheme predicts them best.
#pragma once

#include <span>

#include "core/draco/encode/effort.h"
#include "core/draco/encode/quantize.h"
#include "core/draco/encode/writer.h"

namespace meshlode::draco {

// The attribute's words for each of `points`.
Array<uint32_t> gatherWords(const QuantizedAttribute& attribute, std::span<const uint32_t> points);

// Where the values are stored in the order of a mesh.
struct Neighbourhood {
  // Its `positions` are null if they cannot serve to predict.
  MeshContext mesh;
  // No position has more, nor does the difference between two.
  unsigned positionBits = 0;
};

// The bits that hold any of the signed words, and any difference between them.
unsigned bitsOf(std::span<const uint32_t> words);

// Whether some scheme would predict the attribute from positions.
bool mayUsePositions(const QuantizedAttribute& attribute, Effort effort);

// As locateValues reads them. `words` are in the order of the stream.
void writeValues(Writer& writer, const QuantizedAttribute& attribute, std::span<const uint32_t> words,
                 const Neighbourhood& around, Effort effort);

}  // namespace meshlode::draco
