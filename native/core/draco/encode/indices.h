// The other side of sequential.h: indices as they were given.
#pragma once

#include <cstdint>
#include <span>

#include "core/draco/encode/writer.h"

namespace meshlode::draco {

// Plain or as entropy-coded differences, whichever is smaller.
void writeIndexedFaces(Writer& writer, std::span<const uint32_t> indices, uint32_t pointCount);

}  // namespace meshlode::draco
