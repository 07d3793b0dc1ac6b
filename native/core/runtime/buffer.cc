#include "core/runtime/buffer.h"

#include <atomic>
#include <cstdlib>
#include <new>

#include "core/runtime/pages.h"

namespace meshlode {
namespace {

// Below this, rounding up to granules wastes too much, and the C allocator's slabs do well.
constexpr size_t kPagedFrom = 2 * pages::kGranule;

std::atomic<size_t> live{0};

}  // namespace

Buffer::Buffer(size_t size, bool zero) {
  if (size == 0) return;
  if (size >= kPagedFrom && pages::available()) {
    const pages::Block block = pages::take(size);
    if (zero && !block.zeroed) std::memset(block.data, 0, size);
    data_ = block.data;
    pageBytes_ = block.size;
  } else {
    data_ = static_cast<uint8_t*>(zero ? std::calloc(size, 1) : std::malloc(size));
    if (data_ == nullptr) throw std::bad_alloc();
  }
  size_ = size;
  live.fetch_add(size, std::memory_order_relaxed);
}

Buffer::~Buffer() {
  if (data_ == nullptr) return;
  live.fetch_sub(size_, std::memory_order_relaxed);
  if (pageBytes_ != 0) {
    pages::give(data_, pageBytes_);
  } else {
    std::free(data_);
  }
}

Buffer Buffer::copyOf(Bytes bytes) {
  Buffer copy(bytes.size());
  if (!bytes.empty()) std::memcpy(copy.data(), bytes.data(), bytes.size());
  return copy;
}

void Buffer::shrink(size_t size) {
  if (size >= size_) return;
  live.fetch_sub(size_ - size, std::memory_order_relaxed);
  size_ = size;
  if (pageBytes_ == 0) return;
  const size_t kept = size == 0 ? pages::kGranule : roundUp(size, pages::kGranule);
  pages::give(data_ + kept, pageBytes_ - kept);
  pageBytes_ = kept;
}

size_t Buffer::liveBytes() { return live.load(std::memory_order_relaxed); }

}  // namespace meshlode
