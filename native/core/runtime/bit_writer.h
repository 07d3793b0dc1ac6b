// Writes bits, the least significant first.
#pragma once

#include <cstdint>

#include "core/runtime/buffer.h"

namespace meshlode {

class BitWriter {
 public:
  explicit BitWriter(uint64_t mostBits) : bytes_(mostBits / 8 + sizeof pending_), next_(bytes_.data()) {}

  // Up to 32 bits. `bits` has none above them.
  void write(uint32_t bits, unsigned count) {
    pending_ |= uint64_t{bits} << pendingCount_;
    pendingCount_ += count;
    store(next_, pending_);
    next_ += pendingCount_ / 8;
    pending_ >>= pendingCount_ & ~7U;
    pendingCount_ %= 8;
  }

  [[nodiscard]] Bytes written() const { return {bytes_.data(), next_ + (pendingCount_ != 0 ? 1 : 0)}; }

 private:
  Buffer bytes_;
  uint8_t* next_;
  uint64_t pending_ = 0;
  unsigned pendingCount_ = 0;
};

}  // namespace meshlode
