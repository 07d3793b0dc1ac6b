// Owned memory that is not initialised, for outputs and scratch space alike. It is recycled, so write
// every byte of a buffer that leaves the core: what is left unwritten may come from another file.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <type_traits>
#include <utility>

#include "core/runtime/bytes.h"
#include "core/runtime/checked.h"

namespace meshlode {

class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(size_t size) : Buffer(size, false) {}
  static Buffer zeroed(size_t size) { return {size, true}; }
  static Buffer copyOf(Bytes bytes);

  Buffer(Buffer&& other) noexcept { swap(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    Buffer(std::move(other)).swap(*this);
    return *this;
  }
  ~Buffer();

  [[nodiscard]] uint8_t* data() const { return data_; }
  [[nodiscard]] size_t size() const { return size_; }
  [[nodiscard]] MutableBytes bytes() const { return {data_, size_}; }

  template <typename T>
  [[nodiscard]] std::span<T> as() const {
    return {reinterpret_cast<T*>(data_), size_ / sizeof(T)};
  }

  // Drops the tail without a copy: allocate for the worst case, then shrink to what was written.
  void shrink(size_t size);

  // The size of all live buffers in the process.
  static size_t liveBytes();

 private:
  Buffer(size_t size, bool zero);

  void swap(Buffer& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(pageBytes_, other.pageBytes_);
  }

  uint8_t* data_ = nullptr;
  size_t size_ = 0;
  // Zero when the memory came from the C allocator.
  size_t pageBytes_ = 0;
};

// A Buffer of plain values.
template <typename T>
class Array {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  Array() = default;
  explicit Array(size_t count) : buffer_(checkedMultiply(count, sizeof(T))) {}
  explicit Array(Buffer buffer) : buffer_(std::move(buffer)) {}
  Array(size_t count, T value) : Array(count) {
    for (T& element : span()) element = value;
  }
  static Array zeroed(size_t count) { return Array(Buffer::zeroed(checkedMultiply(count, sizeof(T)))); }

  [[nodiscard]] T* data() const { return reinterpret_cast<T*>(buffer_.data()); }
  [[nodiscard]] size_t size() const { return buffer_.size() / sizeof(T); }
  [[nodiscard]] bool empty() const { return buffer_.size() == 0; }
  [[nodiscard]] T* begin() const { return data(); }
  [[nodiscard]] T* end() const { return data() + size(); }
  [[nodiscard]] std::span<T> span() const { return {data(), size()}; }
  T& operator[](size_t index) const { return data()[index]; }

  void shrink(size_t count) { buffer_.shrink(count * sizeof(T)); }
  Buffer intoBuffer() && { return std::move(buffer_); }

 private:
  Buffer buffer_;
};

}  // namespace meshlode
