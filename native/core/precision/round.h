// Rounding attributes to a grid.
#pragma once

#include <array>
#include <optional>

#include "core/precision/spread.h"

namespace meshlode::precision {

// Each value becomes the nearest whole number of steps from the origin.
struct Grid {
  double step = 1;
  std::array<double, kMostComponents> origin{};
  // Integers hold that number, and floats hold it times `unit`.
  ComponentType type = ComponentType::Float32;
  double unit = 1;
};

// Nothing if a value is beyond the grid's integer type, whose lowest negative number is not used. Floats that
// are not finite stay as they are.
std::optional<Buffer> roundToGrid(const mesh::Attribute& attribute, const Grid& grid);

// Whether 8 bits would show as bands. glTF's colours are linear, so the steps between dark ones are wide.
bool hasDarkShades(const mesh::Attribute& colors);

}  // namespace meshlode::precision
