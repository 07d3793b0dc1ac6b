// Survey and photogrammetry files lie millions of metres from the origin, where float32 has steps of half a
// metre. Their positions are read relative to a point nearby, which is kept in double precision.
#pragma once

#include <functional>

#include "core/formats/model.h"
#include "core/runtime/source.h"
#include "core/text/scanner.h"

namespace meshlode::formats {

// Calls `read` with the origin that the first vertex suggests, and again if the whole model needs another.
Model readNearOrigin(const Coordinates& firstVertex,
                     const std::function<Model(const Coordinates& origin)>& read);

// How to read the numbers of a text file.
struct Notation {
  Coordinates origin{};
  Commas commas = Commas::Decimal;
};

// The same for text, whose first lines tell the first vertex and what commas mean.
Model readText(const Source& source, const std::function<Model(const Notation&)>& read);

bool tryFarCoordinate(Scanner& scanner, double origin, float& value);

// Like Scanner::tryNumber, along an axis that starts at `origin`.
[[gnu::always_inline]] inline bool tryCoordinate(Scanner& scanner, double origin, float& value) {
  if (origin != 0) [[unlikely]] {
    return tryFarCoordinate(scanner, origin, value);
  }
  return scanner.tryNumber(value);
}

}  // namespace meshlode::formats
