// Encodes the three modes of EXT_meshopt_compression and KHR_meshopt_compression, from the latter's appendix
// A. Long streams are encoded in pieces on all threads; the result does not depend on how many there are.
#pragma once

#include <cstdint>
#include <span>

#include "core/meshopt/bitstream.h"
#include "core/runtime/buffer.h"

namespace meshlode::meshopt {

// The stride is 4 to 256, in steps of 4. Version 0 is the one that EXT_meshopt_compression allows.
Buffer encodeAttributes(Bytes elements, size_t stride, unsigned version);

// Keeps the order of the triangles and their winding, but not which corner of each comes first. Several
// meshes may follow each other at no cost if each begins with the triangle 0, 1, 2.
Buffer encodeTriangles(std::span<const uint32_t> corners);

// Throws LimitExceeded for an index of 2^30 or more.
Buffer encodeSequence(std::span<const uint32_t> indices);

}  // namespace meshlode::meshopt
