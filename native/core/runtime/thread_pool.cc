#include "core/runtime/thread_pool.h"

#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <span>
#include <system_error>
#include <thread>
#include <vector>

#include "core/runtime/job_queue.h"
#include "core/runtime/task.h"

namespace meshlode {
namespace {

using Lock = std::unique_lock<std::mutex>;

// One call of parallelFor. It lives on its caller's stack until the last helper has left.
class Loop {
 public:
  Loop(size_t count, const std::function<void(size_t)>& body) : count_(count), body_(body) {}

  [[nodiscard]] bool hasWork() const { return next_.load(std::memory_order_relaxed) < count_; }

  // Returns false when no index was left.
  bool runOne() {
    const size_t index = next_.fetch_add(1, std::memory_order_relaxed);
    if (index >= count_) return false;
    const TaskScope scope(task_);
    try {
      checkpoint();
      body_(index);
    } catch (...) {
      next_.store(count_, std::memory_order_relaxed);
      const std::lock_guard lock(failureMutex_);
      if (!failure_ || index < failedIndex_) {
        failure_ = std::current_exception();
        failedIndex_ = index;
      }
    }
    return true;
  }

  void rethrowFailure() const {
    if (failure_) std::rethrow_exception(failure_);
  }

  [[nodiscard]] const Task* task() const { return task_; }

  // Guarded by the pool's mutex.
  size_t helpers = 0;

 private:
  const size_t count_;
  const std::function<void(size_t)>& body_;
  Task* const task_ = currentTask();
  std::atomic<size_t> next_{0};
  std::mutex failureMutex_;
  std::exception_ptr failure_;
  size_t failedIndex_ = 0;
};

class Pool {
 public:
  void submit(QueuedJob job) {
    const Lock lock(mutex_);
    startWorkers();
    queue_.push(std::move(job));
    ++queued_;
    offerExpressLane();
    // Workers beyond the current limit would swallow a single notification.
    if (started_ > limit_) {
      workOffered_.notify_all();
    } else {
      workOffered_.notify_one();
    }
  }

  void run(Loop& loop) {
    Lock lock(mutex_);
    startWorkers();
    loops_.push_back(&loop);
    lock.unlock();
    workOffered_.notify_all();
    loopChanged_.notify_all();
    while (loop.runOne()) {
    }
    lock.lock();
    std::erase(loops_, &loop);
    while (loop.helpers != 0) {
      // The stragglers may have opened loops of their own.
      if (Loop* const inner = loop.task() != nullptr ? openLoop(loop.task()) : nullptr) {
        help(*inner, lock);
      } else {
        loopChanged_.wait(lock);
      }
    }
  }

  void setLimit(size_t count) {
    const Lock lock(mutex_);
    limit_ = std::max<size_t>(count, 1);
    workOffered_.notify_all();
  }

  [[nodiscard]] size_t limit() const { return limit_; }

 private:
  void startWorkers() {
    for (; started_ < limit_; ++started_) {
      runningCosts_.resize(started_ + 1);
      if (startThread([this, number = started_] { work(number); })) continue;
      if (started_ == 0) fail(ErrorCode::OutOfMemory, "the system refused to start a thread");
      limit_ = started_;
      return;
    }
  }

  template <typename Main>
  static bool startThread(Main main) {
    try {
      std::thread(main).detach();
      return true;
    } catch (const std::system_error&) {
      return false;
    }
  }

  [[noreturn]] void work(size_t number) {
    Lock lock(mutex_);
    for (;;) {
      const bool enabled = number < limit_;
      if (enabled && !queue_.empty()) {
        QueuedJob job = queue_.takeMostUrgent();
        runningCosts_[number] = job.cost;
        offerExpressLane();
        runJob(std::move(job), lock);
        runningCosts_[number] = 0;
      } else if (Loop* const loop = enabled ? openLoop(nullptr) : nullptr) {
        help(*loop, lock);
      } else {
        workOffered_.wait(lock);
      }
    }
  }

  // Whether every worker is on a long job, and one that is tiny beside theirs is waiting.
  [[nodiscard]] bool smallJobIsStuck() const {
    constexpr uint64_t kLongJob = uint64_t{4} << 20;
    constexpr uint64_t kFarDearer = 8;
    if (queue_.empty() || started_ < limit_) return false;
    const auto workers = std::span(runningCosts_).first(limit_);
    const uint64_t cheapest = *std::min_element(workers.begin(), workers.end());
    return cheapest >= kLongJob && cheapest / kFarDearer >= queue_.lowestCost();
  }

  void offerExpressLane() {
    if (!smallJobIsStuck()) return;
    if (!expressStarted_) expressStarted_ = startThread([this] { workExpress(); });
    expressNeeded_.notify_one();
  }

  [[noreturn]] void workExpress() {
    Lock lock(mutex_);
    for (;;) {
      expressNeeded_.wait(lock, [this] { return smallJobIsStuck(); });
      runJob(queue_.takeCheapest(), lock);
    }
  }

  void runJob(QueuedJob job, Lock& lock) {
    --queued_;
    lock.unlock();
    job.run();
    job.run = nullptr;
    lock.lock();
  }

  // A loop with work left, of the given task or of any.
  Loop* openLoop(const Task* task) const {
    for (Loop* const loop : loops_) {
      if (loop->hasWork() && (task == nullptr || loop->task() == task)) return loop;
    }
    return nullptr;
  }

  // Starting a waiting job is worth more than speeding up a running one, so helpers leave when one arrives.
  void help(Loop& loop, Lock& lock) {
    ++loop.helpers;
    lock.unlock();
    while (loop.runOne() && queued_ == 0) {
    }
    lock.lock();
    if (--loop.helpers == 0) loopChanged_.notify_all();
  }

  std::mutex mutex_;
  std::condition_variable workOffered_;
  std::condition_variable loopChanged_;
  std::condition_variable expressNeeded_;
  JobQueue queue_;
  // By worker; zero while it runs no job.
  std::vector<uint64_t> runningCosts_;
  std::vector<Loop*> loops_;
  std::atomic<size_t> queued_{0};
  std::atomic<size_t> limit_{1};
  size_t started_ = 0;
  bool expressStarted_ = false;
};

// Never destroyed, and its threads never joined: exit must not wait for them.
Pool& pool() {
  static Pool& instance = *new Pool;
  return instance;
}

}  // namespace

void submit(uint64_t cost, std::function<void()> job) { pool().submit({cost, std::move(job)}); }

void setThreadCount(size_t count) { pool().setLimit(count); }

size_t threadCount() { return pool().limit(); }

void parallelFor(size_t count, const std::function<void(size_t)>& body) {
  if (count <= 1 || threadCount() == 1) {
    for (size_t index = 0; index < count; ++index) {
      checkpoint();
      body(index);
    }
    return;
  }
  Loop loop(count, body);
  pool().run(loop);
  loop.rethrowFailure();
}

}  // namespace meshlode
