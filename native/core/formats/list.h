// A growing array of plain values that, unlike std::vector, is never zero-filled and can leave the core.
#pragma once

#include <algorithm>
#include <cstring>
#include <span>

#include "core/runtime/buffer.h"

namespace meshlode::formats {

template <typename T>
class List {
 public:
  [[nodiscard]] T* data() const { return data_; }
  [[nodiscard]] size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] std::span<T> span() const { return {data_, size_}; }
  T& operator[](size_t index) const { return data_[index]; }

  void clear() { size_ = 0; }
  void push(T value) { *extend(1) = value; }

  // Adds `count` elements for the caller to write. `expected` guesses how many more will follow: room that
  // is never touched costs next to nothing, while moving to a larger block costs more than parsing did.
  T* extend(size_t count, size_t expected = 0) {
    if (count > capacity_ - size_) grow(count, expected);
    size_ += count;
    return data_ + size_ - count;
  }

  void reserve(size_t expected) {
    if (expected > capacity_ - size_) grow(0, expected);
  }

  void copyTo(const List& other, size_t offset) const {
    if (size_ != 0) std::memcpy(other.data_ + offset, data_, size_ * sizeof(T));
  }

  // Gives back the room that was not needed.
  void trim() {
    storage_.shrink(size_);
    capacity_ = size_;
  }

  // Leaves the list empty.
  Array<T> take() {
    trim();
    data_ = nullptr;
    size_ = capacity_ = 0;
    return std::move(storage_);
  }

 private:
  [[gnu::noinline]] void grow(size_t count, size_t expected) {
    constexpr size_t kMaxGuess = (size_t{1} << 30) / sizeof(T);
    const size_t wanted = checkedAdd(size_ + std::min(expected + expected / 8, kMaxGuess), count);
    Array<T> larger(std::max({wanted, 2 * capacity_, size_t{48}}));
    if (size_ != 0) std::memcpy(larger.data(), data_, size_ * sizeof(T));
    storage_ = std::move(larger);
    data_ = storage_.data();
    capacity_ = storage_.size();
  }

  Array<T> storage_;
  T* data_ = nullptr;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

}  // namespace meshlode::formats
