// Where the values of an attribute lie: what a compressor needs to choose a grid for them.
#pragma once

#include <array>

#include "core/mesh/attribute.h"

namespace meshlode::precision {

inline constexpr size_t kMostComponents = 4;

struct Spread {
  // Of each component's finite values; infinities, the wrong way round, if it has none.
  std::array<double, kMostComponents> min{};
  std::array<double, kMostComponents> max{};
  // The greatest number of which every value is a whole multiple. Zero if they are all zero.
  double step = 0;
  // The same among powers of two.
  double binaryStep = 0;
  bool isFinite = true;
};

// Normalised integers count as fractions. Throws InvalidArgument for elements of more than four components.
Spread spreadOf(const mesh::Attribute& attribute);

}  // namespace meshlode::precision
