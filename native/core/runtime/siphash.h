// SipHash-1-3 with 128 bits of output (Aumasson and Bernstein, 2012). Without the key, nobody can make a
// collision.
#pragma once

#include <array>

#include "core/runtime/bytes.h"

namespace meshlode {

using Digest = std::array<uint64_t, 2>;

Digest sipHash(Bytes message, const Digest& key);

}  // namespace meshlode
