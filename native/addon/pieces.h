// Pieces on their way to the simplifier. The other side is lib/native/simplify.ts.
#pragma once

#include <span>

#include "addon/geometry.h"
#include "core/simplify/pieces.h"

namespace meshlode::addon {

// Reads the `streams` that nativeSubject lists.
std::vector<simplify::Stream> streamsOf(const Value& subject, const GeometryView& geometry);

// As Pieces: a few arrays for all of them, since each array costs more than a small piece does.
Value piecesValue(std::span<const simplify::Piece> pieces);

}  // namespace meshlode::addon
