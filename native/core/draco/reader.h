// Bounds-checked reading of a Draco stream's bytes and bits.
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/draco/codes.h"
#include "core/runtime/bytes.h"
#include "core/runtime/error.h"
#include "core/runtime/task.h"

namespace meshlode::draco {

template <typename... Parts>
[[noreturn]] void invalid(Parts... parts) {
  fail(ErrorCode::InvalidDraco, "invalid Draco data: ", parts...);
}

// For streams that only the reference decoder reads.
template <typename... Parts>
[[noreturn]] void unsupported(Parts... parts) {
  fail(ErrorCode::UnsupportedFeature, "unsupported Draco data: ", parts...);
}

// For the step counter of a long loop.
inline void checkpointAt(size_t step) {
  if ((step & 0xFFFF) == 0) [[unlikely]]
    checkpoint();
}

class Reader {
 public:
  explicit Reader(Bytes stream) : stream_(stream) {}

  [[nodiscard]] Bytes rest() const { return stream_.subspan(offset_); }

  // Refuses a count of items, each of a byte or more, before anything is allocated for them.
  void require(uint64_t length) const {
    if (length > stream_.size() - offset_) {
      invalid("it is cut off or damaged: ", length, " more bytes are needed at byte ", offset_, " of ",
              stream_.size());
    }
  }

  Bytes bytes(uint64_t length) {
    require(length);
    const Bytes taken = stream_.subspan(offset_, length);
    offset_ += length;
    return taken;
  }

  template <typename T>
  T fixed() {
    return load<T>(bytes(sizeof(T)).data());
  }

  uint8_t byte() { return fixed<uint8_t>(); }

  // LEB128.
  uint32_t varint() {
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 35; shift += 7) {
      const uint8_t part = byte();
      value |= uint64_t{part & 0x7FU} << shift;
      if (part < 0x80 && value <= UINT32_MAX) return static_cast<uint32_t>(value);
    }
    invalid("the number before byte ", offset_, " is too large");
  }

  // Bytes that follow their length.
  Bytes block() { return bytes(varint()); }

 private:
  Bytes stream_;
  size_t offset_ = 0;
};

// Bits, the least significant first. Past the end they are zero.
class BitReader {
 public:
  explicit BitReader(Bytes bytes) : bytes_(bytes) {}

  // At least the next 57 bits.
  [[nodiscard]] uint64_t peek() const {
    const uint64_t first = position_ / 8;
    uint64_t window = 0;
    if (first + sizeof window <= bytes_.size()) [[likely]] {
      window = load<uint64_t>(bytes_.data() + first);
    } else {
      for (uint64_t at = bytes_.size(); at > first; --at) window = window << 8 | bytes_[at - 1];
    }
    return window >> (position_ % 8);
  }

  void skip(unsigned count) { position_ += count; }

  // Up to 32 bits.
  uint32_t read(unsigned count) {
    const uint64_t bits = peek() & ((uint64_t{1} << count) - 1);
    skip(count);
    return static_cast<uint32_t>(bits);
  }

 private:
  Bytes bytes_;
  uint64_t position_ = 0;
};

}  // namespace meshlode::draco
