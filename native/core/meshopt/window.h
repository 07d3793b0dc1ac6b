// Reads a range of a source in order, through a buffer that stays in the cache.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/runtime/buffer.h"
#include "core/runtime/source.h"

namespace meshlode::meshopt {

// Decoders read a stretch without any check, and then say how far they came.
class Window {
 public:
  // How far a stretch may reach. Past the end of the range there are zeros.
  static constexpr size_t kReach = 2048;

  Window(const Source& source, uint64_t begin, uint64_t end);

  const uint8_t* next() {
    if (filled_ - used_ < kReach && position_ < end_) refill();
    return buffer_.data() + used_;
  }

  // Throws InvalidMeshopt if the stretch went past the end.
  void advanceTo(const uint8_t* reached) {
    used_ = static_cast<size_t>(reached - buffer_.data());
    if (used_ > filled_) fail(ErrorCode::InvalidMeshopt, "the meshopt data ends before its last element");
  }

  // Throws InvalidMeshopt if bytes remain.
  void expectEnd() const;

 private:
  void refill();

  const Source& source_;
  uint64_t position_;
  uint64_t end_;
  Buffer buffer_;
  size_t used_ = 0;
  size_t filled_ = 0;
};

}  // namespace meshlode::meshopt
