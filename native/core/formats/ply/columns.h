// Vertex properties that glTF has no name for. They become custom attributes, as float32.
#pragma once

#include "core/formats/ply/header.h"

namespace meshlode::formats {

// Adds a column to the header, for the given properties. A null one leaves its component unwritten.
void addColumn(PlyHeader& header, PlyColumn column, std::span<PlyProperty* const> properties);

// Gives a column to each scalar of the vertices that has no role yet.
void addCustomColumns(PlyHeader& header, PlyElement& vertices);

// Replaces the values that glTF forbids, and drops the remainders that are zero throughout.
void finishCustomAttributes(Model& model);

// NaN becomes 0, and infinity the largest float32. Returns whether all were finite.
bool makeFinite(std::span<float> values);

}  // namespace meshlode::formats
