// Colours in the two spare bytes of binary facets, five bits to a channel. There are two conventions:
//   Materialise Magics    red lowest; the top bit asks for the colour that follows "COLOR=" in the header
//   VisCAM and SolidView  blue lowest; the top bit says that there is a colour
#pragma once

#include <atomic>
#include <vector>

#include "core/formats/model.h"

namespace meshlode::formats {

// Which values the spare bytes of a file have. Threads may add to it at once.
class SpareValues {
 public:
  static constexpr size_t kCount = size_t{1} << 16;

  void addFacets(Bytes records);
  [[nodiscard]] std::vector<uint16_t> list() const;

 private:
  void add(uint16_t value);

  std::array<std::atomic<uint64_t>, kCount / 64> seen_{};
};

// Linear RGB: nothing if no facet has a colour, one if all have the same, else one for each of the kCount
// values.
Array<float> paletteOf(Bytes header, const SpareValues& spares);

// Writes the colour of each facet three times.
void colorCorners(Bytes records, std::span<const float> palette, float* to);

}  // namespace meshlode::formats
