// Numbers and words, as text or as bytes.
#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <span>
#include <string_view>

#include "core/runtime/bytes.h"

namespace meshlode::formats {

// Writes to memory that is known to be large enough.
class Pen {
 public:
  static constexpr size_t kMaxNumberBytes = 24;

  explicit Pen(uint8_t* start) : at_(reinterpret_cast<char*>(start)) {}

  [[nodiscard]] const uint8_t* position() const { return reinterpret_cast<uint8_t*>(at_); }

  void text(std::string_view text) { at_ = std::copy(text.begin(), text.end(), at_); }

  template <typename Number>
  void number(Number value) {
    at_ = std::to_chars(at_, at_ + kMaxNumberBytes, value).ptr;
  }

  // Surveyors expect 5000000, not 5e+06.
  void number(double value) {
    if (!(std::abs(value) >= 1 && std::abs(value) < 1e15)) return number<double>(value);
    at_ = std::to_chars(at_, at_ + kMaxNumberBytes, value, std::chars_format::fixed).ptr;
  }

  // Each after a space.
  template <typename Numbers>
  void numbers(const Numbers& values) {
    for (const auto value : values) {
      *at_++ = ' ';
      number(value);
    }
  }

  void line(std::string_view start, std::span<const float> values) {
    text(start);
    numbers(values);
    text("\n");
  }

  template <typename T>
  void binary(T value) {
    store(at_, value);
    at_ += sizeof value;
  }

 private:
  char* at_;
};

}  // namespace meshlode::formats
