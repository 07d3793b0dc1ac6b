// Writing a Draco stream's bytes and bits: the other side of reader.h.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "core/runtime/bit_writer.h"

namespace meshlode::draco {

class Writer {
 public:
  [[nodiscard]] Bytes written() const { return bytes_; }
  [[nodiscard]] size_t size() const { return bytes_.size(); }

  void bytes(Bytes bytes) { bytes_.insert(bytes_.end(), bytes.begin(), bytes.end()); }
  void text(std::string_view text) { bytes_.insert(bytes_.end(), text.begin(), text.end()); }

  // Of a number or an enumerator.
  template <typename T>
  void byte(T value) {
    bytes_.push_back(static_cast<uint8_t>(value));
  }

  template <typename T>
  void fixed(T value) {
    store(extend(sizeof value), value);
  }

  // LEB128.
  void varint(uint64_t value) {
    for (; value >= 0x80; value >>= 7) byte(value | 0x80);
    byte(value);
  }

  // Bytes that follow their length.
  void block(Bytes block) {
    varint(block.size());
    bytes(block);
  }

  // Appends zeros, and returns the first.
  uint8_t* extend(size_t count) {
    bytes_.resize(bytes_.size() + count);
    return bytes_.data() + bytes_.size() - count;
  }

 private:
  std::vector<uint8_t> bytes_;
};

inline size_t totalSize(std::span<const Writer> writers) {
  size_t size = 0;
  for (const Writer& writer : writers) size += writer.size();
  return size;
}

}  // namespace meshlode::draco
