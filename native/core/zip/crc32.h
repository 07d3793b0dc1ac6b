#pragma once

#include <cstdint>

#include "core/runtime/bytes.h"

namespace meshlode {

// The checksum of ZIP and gzip, continued from that of the bytes before. It starts at 0.
uint32_t crc32(uint32_t before, Bytes bytes);

}  // namespace meshlode
