// Parses the chunks of a file in parallel and in one pass, though no chunk knows where its output belongs.
//
// A few chunks at a time are parsed into parts, which are reused and so stay in the cache. Each part is then
// given its place in the output, in file order, and copied there in parallel. Every output byte is written
// once, and neither the result nor the choice of error depends on the thread count.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "core/runtime/error.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::formats {

// A reader has a default-constructible `Part`, and:
//   uint64_t parse(size_t chunk, Part&)           in parallel; returns the number of lines it read
//   void place(Part&, const Placing&)             one at a time, in order
//   void commit(Part&)                            in parallel
struct Placing {
  uint64_t linesBefore;
  size_t chunksLeft;
};

// The lines of errors thrown by `parse` count from the start of their chunk.
template <typename Reader>
void readInWaves(Reader& reader, size_t chunkCount) {
  // Aligned, so that two threads never write to one cache line.
  struct alignas(128) Slot {
    typename Reader::Part part;
    uint64_t lines = 0;
    std::optional<Error> failure;
  };
  std::vector<Slot> slots(std::min({chunkCount, 12 * threadCount(), size_t{96}}));
  uint64_t linesBefore = 0;
  size_t placed = 0;
  for (size_t first = 0; first < chunkCount || placed != 0; first += placed) {
    const size_t count = std::min(slots.size(), chunkCount - first);
    parallelFor(std::max(count, placed), [&](size_t index) {
      Slot& slot = slots[index];
      if (index < placed) reader.commit(slot.part);
      try {
        if (index < count) slot.lines = reader.parse(first + index, slot.part);
      } catch (const Error& error) {
        slot.failure = error;
      }
    });
    for (placed = 0; placed < count; ++placed) {
      Slot& slot = slots[placed];
      if (slot.failure) {
        if (slot.failure->place.line) *slot.failure->place.line += linesBefore;
        throw Error(*slot.failure);
      }
      reader.place(slot.part, Placing{linesBefore, chunkCount - first - placed - 1});
      linesBefore += slot.lines;
    }
  }
}

}  // namespace meshlode::formats
