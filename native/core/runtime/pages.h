// Memory for large buffers. The first touch of a page costs more than decoding into it, so blocks are
// cut from huge-page regions, and freed ones are kept warm, up to a cap, for the next request.
#pragma once

#include <cstddef>
#include <cstdint>

namespace meshlode::pages {

// Blocks are multiples of this, which is a multiple of every page size in use.
inline constexpr size_t kGranule = size_t{64} << 10;

struct Block {
  uint8_t* data = nullptr;
  size_t size = 0;
  // Fresh from the system, and so known to hold zeros.
  bool zeroed = false;
};

// False where the C allocator serves all sizes: on Windows, and under sanitizers, which must see each block.
bool available();

// Throws std::bad_alloc.
Block take(size_t size);

// Accepts a block, or any run of whole granules of one.
void give(uint8_t* data, size_t size) noexcept;

}  // namespace meshlode::pages
