// Base64 as RFC 4648 defines it.
#pragma once

#include "core/runtime/buffer.h"

namespace meshlode::base64 {

// With the standard alphabet, and padded.
Buffer encode(Bytes bytes);

}  // namespace meshlode::base64
