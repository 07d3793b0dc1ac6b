#include "core/meshopt/window.h"

#include <algorithm>
#include <cstring>

#include "core/runtime/task.h"

namespace meshlode::meshopt {

constexpr size_t kWindowBytes = size_t{60} << 10;

Window::Window(const Source& source, uint64_t begin, uint64_t end)
    : source_(source),
      position_(begin),
      end_(end),
      buffer_(std::min<uint64_t>(end - begin, kWindowBytes) + kReach) {
  refill();
}

void Window::refill() {
  checkpoint();
  const size_t kept = filled_ - used_;
  const size_t added = std::min<uint64_t>(end_ - position_, buffer_.size() - kReach - kept);
  std::memmove(buffer_.data(), buffer_.data() + used_, kept);
  source_.read(position_, buffer_.bytes().subspan(kept, added));
  position_ += added;
  used_ = 0;
  filled_ = kept + added;
  if (position_ == end_) std::memset(buffer_.data() + filled_, 0, kReach);
}

void Window::expectEnd() const {
  const uint64_t left = end_ - position_ + (filled_ - used_);
  if (left != 0)
    fail(ErrorCode::InvalidMeshopt, "the meshopt data has ", left, " bytes after its last element");
}

}  // namespace meshlode::meshopt
