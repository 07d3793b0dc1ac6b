// Walks a Source through a window, and keeps a copy of the text that it passes, unless told to drop it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>

#include "core/runtime/source.h"
#include "core/runtime/task.h"

namespace meshlode::json {

class Cursor {
 public:
  static constexpr int kEnd = -1;

  Cursor(const Source& source, uint64_t offset) : source_(source), windowEnd_(offset) {}

  // The next byte, or kEnd.
  int peek() { return at_ != end_ || refill() ? *at_ : kEnd; }

  // What the window holds from here on: at least `wanted` bytes, unless the source ends first.
  Bytes ahead(size_t wanted) {
    if (static_cast<size_t>(end_ - at_) < wanted) refill();
    return {at_, end_};
  }

  // Both pass bytes that were seen with peek or ahead.
  void keep(size_t length = 1) { at_ += length; }
  void drop(size_t length) {
    kept();
    pending_ = at_ += length;
  }

  [[nodiscard]] uint64_t offset() const { return windowEnd_ - static_cast<uint64_t>(end_ - at_); }
  [[nodiscard]] size_t keptSize() const { return kept_.size() + static_cast<size_t>(at_ - pending_); }

  // Copying waits until here, so that compact JSON is copied a window at a time.
  std::string& kept() {
    if (pending_ != at_)
      kept_.append(reinterpret_cast<const char*>(pending_), static_cast<size_t>(at_ - pending_));
    pending_ = at_;
    return kept_;
  }

  // The kept text may not grow past this without being taken.
  void setLongestKept(uint64_t size) { longestKept_ = size; }

 private:
  [[gnu::noinline]] bool refill() {
    constexpr uint64_t kWindowBytes = uint64_t{256} << 10;
    if (windowEnd_ >= source_.size()) return at_ != end_;
    checkpoint();
    const uint64_t from = offset();
    if (kept().size() > longestKept_) {
      failAt({.offset = from}, ErrorCode::LimitExceeded, "one JSON value is longer than ", longestKept_,
             " bytes, the most that limits.maxJsonBytes and JavaScript's strings allow");
    }
    const Bytes window = source_.view(from, std::min(kWindowBytes, source_.size() - from), scratch_);
    reportProgress(from + window.size() - windowEnd_);
    windowEnd_ = from + window.size();
    pending_ = at_ = window.data();
    end_ = at_ + window.size();
    return true;
  }

  const Source& source_;
  Buffer scratch_;
  uint64_t windowEnd_;
  const uint8_t* pending_ = nullptr;
  const uint8_t* at_ = nullptr;
  const uint8_t* end_ = nullptr;
  std::string kept_;
  uint64_t longestKept_ = 0;
};

}  // namespace meshlode::json
