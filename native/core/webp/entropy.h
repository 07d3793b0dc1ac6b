// The entropy coding of lossless WebP: copies, a cache of colours, and Huffman codes (RFC 9649, 3.6 and 3.7).
#pragma once

#include <cstdint>
#include <span>

#include "core/webp/prefix_code.h"

namespace meshlode::webp {

// Tiles are 2^kTileBits pixels a side.
inline constexpr unsigned kTileBits = 3;

constexpr size_t tilesAlong(size_t pixels) { return (pixels + (1U << kTileBits) - 1) >> kTileBits; }

// Rows of pixels: alpha, red, green and blue, from the highest byte down.
struct Plane {
  std::span<const uint32_t> pixels;
  size_t width;
};

// The most that an image can take. A tile image has no groups.
uint64_t mostBits(Plane image, Plane groups);

// One of the small images that have a pixel for each tile.
void writeTileImage(BitWriter& out, Plane tiles);

// The green of each of `groups` says which set of codes that tile uses. Numbers start at 0, and have no gaps.
void writeMainImage(BitWriter& out, Plane image, Plane groups);

}  // namespace meshlode::webp
