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
  void cutTo(size_t size) { size_ = std::min(size_, size); }
  void push(T value) { *extend(1) = value; }

  // Adds `count` elements for the caller to write.
  T* extend(size_t count) {
    if (count > capacity_ - size_) grow(count);
    size_ += count;
    return data_ + size_ - count;
  }

  void padTo(size_t size, T value) {
    const size_t gap = size - std::min(size, size_);
    std::fill_n(extend(gap), gap, value);
  }

  // Makes room for a guess at how many will follow. Room that is never touched costs next to nothing, while
  // moving a large list costs more than parsing it did: so a better guess counts only as long as it is small.
  void expect(size_t count) {
    constexpr size_t kMaxGuess = (size_t{1} << 30) / sizeof(T);
    const size_t guess = std::min(count, kMaxGuess);
    if (guess > capacity_ - size_ && size_ <= guess / 8) grow(guess + guess / 4);
  }

  // Like `extend`, with `expected` more to follow, but returns the offset of the new elements.
  size_t claim(size_t count, size_t expected) {
    expect(count + expected);
    extend(count);
    return size_ - count;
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
  [[gnu::noinline]] void grow(size_t count) {
    Array<T> larger(std::max<uint64_t>({checkedAdd(size_, count), 2 * capacity_, 48}));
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
