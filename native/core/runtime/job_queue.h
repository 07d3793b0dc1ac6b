// Waiting jobs, by deadline: a job's time of arrival plus a nanosecond for each unit of its cost. So small
// jobs overtake large ones, yet none waits for ever.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <utility>

namespace meshlode {

struct QueuedJob {
  uint64_t cost;
  std::function<void()> run;
};

class JobQueue {
 public:
  [[nodiscard]] bool empty() const { return byDeadline_.empty(); }
  [[nodiscard]] uint64_t lowestCost() const { return byCost_.begin()->first; }

  void push(QueuedJob job) {
    constexpr uint64_t kLongestWait = 2'000'000'000;
    const std::chrono::nanoseconds now = std::chrono::steady_clock::now().time_since_epoch();
    const Deadline deadline{static_cast<uint64_t>(now.count()) + std::min(job.cost, kLongestWait),
                            arrivals_++};
    // Allocated first and moved in after, so that running out of memory changes nothing.
    std::set<std::pair<uint64_t, Deadline>> entry{{job.cost, deadline}};
    byDeadline_.emplace(deadline, std::move(job));
    byCost_.merge(entry);
  }

  QueuedJob takeMostUrgent() { return take(byDeadline_.begin()->first); }
  QueuedJob takeCheapest() { return take(byCost_.begin()->second); }

 private:
  // The second number breaks ties.
  using Deadline = std::pair<uint64_t, uint64_t>;

  QueuedJob take(Deadline deadline) {
    QueuedJob job = std::move(byDeadline_.extract(deadline).mapped());
    byCost_.erase({job.cost, deadline});
    return job;
  }

  std::map<Deadline, QueuedJob> byDeadline_;
  std::set<std::pair<uint64_t, Deadline>> byCost_;
  uint64_t arrivals_ = 0;
};

}  // namespace meshlode
