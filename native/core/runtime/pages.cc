#include "core/runtime/pages.h"

#include <algorithm>
#include <mutex>
#include <new>
#include <vector>

#include "core/runtime/checked.h"

#if defined(_WIN32) || defined(MESHLODE_SANITIZED)

namespace meshlode::pages {

bool available() { return false; }
Block take(size_t /*size*/) { throw std::bad_alloc(); }
void give(uint8_t* /*data*/, size_t /*size*/) noexcept {}

}  // namespace meshlode::pages

#else

#include <sys/mman.h>

namespace meshlode::pages {
namespace {

constexpr size_t kHugePage = size_t{2} << 20;
constexpr size_t kRegionBytes = size_t{32} << 20;
constexpr size_t kWarmBytesCap = size_t{64} << 20;

struct Run {
  uint8_t* data = nullptr;
  size_t size = 0;

  uint8_t* cut(size_t bytes) {
    uint8_t* const front = data;
    data += bytes;
    size -= bytes;
    return front;
  }
};

void unmap(Run run) {
  if (run.size != 0) munmap(run.data, run.size);
}

Run mapRegion(size_t size) {
  const size_t padded = checkedAdd(size, kHugePage);
  void* const mapped = mmap(nullptr, padded, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  Run rest{static_cast<uint8_t*>(mapped), padded};
  const auto address = reinterpret_cast<uintptr_t>(mapped);
  const size_t misalignment = roundUp(address, kHugePage) - address;
  unmap({rest.cut(misalignment), misalignment});
  const Run region{rest.cut(size), size};
  unmap(rest);
#ifdef MADV_HUGEPAGE
  madvise(region.data, region.size, MADV_HUGEPAGE);
#endif
  return region;
}

class Heap {
 public:
  // Room for the most runs that fit under the cap, so that giving never allocates.
  Heap() { warm_.reserve(kWarmBytesCap / kGranule + 1); }

  Block take(size_t size) {
    const std::lock_guard lock(mutex_);
    if (uint8_t* const reused = takeWarm(size)) return {reused, size, false};
    if (size > kRegionBytes / 2) return {mapRegion(size).data, size, true};
    if (size > untouched_.size) {
      const Run region = mapRegion(kRegionBytes);
      unmap(untouched_);
      untouched_ = region;
    }
    return {untouched_.cut(size), size, true};
  }

  void give(Run run) {
    // Unmapping is slow, so it happens outside the lock.
    if (run.size > kWarmBytesCap) return unmap(run);
    for (Run surplus = keepWarm(run); surplus.size != 0; surplus = keepWarm(run)) unmap(surplus);
  }

 private:
  uint8_t* takeWarm(size_t size) {
    auto best = warm_.end();
    for (auto run = warm_.begin(); run != warm_.end(); ++run) {
      if (run->size >= size && (best == warm_.end() || run->size < best->size)) best = run;
    }
    if (best == warm_.end()) return nullptr;
    uint8_t* const data = best->cut(size);
    if (best->size == 0) warm_.erase(best);
    warmBytes_ -= size;
    return data;
  }

  // Keeps the run, joined with its neighbours; or, if it does not fit, returns the oldest run to drop first.
  Run keepWarm(Run run) {
    const std::lock_guard lock(mutex_);
    if (warmBytes_ + run.size > kWarmBytesCap) {
      const Run oldest = warm_.front();
      warm_.erase(warm_.begin());
      warmBytes_ -= oldest.size;
      return oldest;
    }
    warmBytes_ += run.size;
    std::erase_if(warm_, [&run](Run other) {
      if (other.data + other.size != run.data && run.data + run.size != other.data) return false;
      run = {std::min(run.data, other.data), run.size + other.size};
      return true;
    });
    warm_.push_back(run);
    return {};
  }

  std::mutex mutex_;
  std::vector<Run> warm_;
  size_t warmBytes_ = 0;
  Run untouched_;
};

// Never destroyed: pool threads may still be running while the process exits.
Heap& heap() {
  static Heap& instance = *new Heap;
  return instance;
}

}  // namespace

bool available() { return true; }

Block take(size_t size) { return heap().take(checkedAdd(size, kGranule - 1) / kGranule * kGranule); }

void give(uint8_t* data, size_t size) noexcept {
  if (size != 0) heap().give({data, size});
}

}  // namespace meshlode::pages

#endif
