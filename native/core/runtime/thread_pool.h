// The one pool of the process. Threads with no job to start help with the parallel loops of running ones.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>

#include "core/runtime/checked.h"

namespace meshlode {

// The job must not throw. Its cost is roughly the bytes that it works through: small jobs overtake large
// ones, and get a thread of their own while far larger ones occupy all the others.
void submit(uint64_t cost, std::function<void()> job);

// The default is 1, which runs parallel loops on their caller alone.
void setThreadCount(size_t count);
size_t threadCount();

// Calls body(0) … body(count - 1), on this thread and on any idle ones, with a checkpoint before each.
// Calls start in order and may nest. If some throw, the lowest index's exception is rethrown, so that
// errors do not depend on the thread count.
void parallelFor(size_t count, const std::function<void(size_t)>& body);

// Calls body(begin, end) over [0, count) in pieces of `grain`, which do not depend on the thread count.
template <typename Body>
void parallelRanges(size_t count, size_t grain, const Body& body) {
  parallelFor(divideRoundingUp(count, grain),
              [&](size_t piece) { body(piece * grain, std::min(count, (piece + 1) * grain)); });
}

}  // namespace meshlode
