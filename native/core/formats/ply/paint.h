// Colours of faces and edges. glTF has only those of vertices, so a vertex is copied for each colour it
// meets.
#pragma once

#include "core/formats/color.h"
#include "core/formats/soup.h"

namespace meshlode::formats {

inline constexpr std::array kUnpainted{kNoColor, kNoColor, kNoColor, kNoColor};

// One colour for each record that added corners to the soup, in the same order.
struct Paint {
  // RGBA as written, with kNoColor for what a record lacks.
  List<float> colors;
  List<uint32_t> cornerCounts;

  void add(const std::array<float, 4>& color, size_t corners);
  void append(const Paint& other);
  [[nodiscard]] uint64_t bytes() const { return 4 * (colors.size() + cornerCounts.size()); }
};

// The vertices' own colours, which must be decoded, stay unless they are all alike and the paint is not.
void applyPaint(Paint paint, ColorTypes types, Soup& soup, const Limits& limits, Model& model);

}  // namespace meshlode::formats
