// Stresses the thread pool and the buffers that its threads share. Meant to run under ThreadSanitizer.
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <future>
#include <memory>
#include <vector>

#include "core/runtime/buffer.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

using namespace meshlode;

namespace {

void check(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "failed: %s\n", what);
  std::abort();
}

constexpr uint64_t kSmall = 1000;
constexpr uint64_t kLarge = 1'000'000'000;

template <typename Work>
auto onPool(uint64_t cost, Work work) {
  const auto job = std::make_shared<std::packaged_task<decltype(work())()>>(work);
  auto result = job->get_future();
  submit(cost, [job] {
    Task task;
    const TaskScope scope(&task);
    (*job)();
  });
  return result;
}

template <typename Work>
std::string failureOf(const Work& work) {
  try {
    work();
    return {};
  } catch (const Error& error) {
    return describe(nameOf(error.code), ' ', error.message);
  }
}

// The cells are plain memory, so a missing barrier shows as a race.
bool fillsEveryCellOnce() {
  constexpr size_t kSide = 24;
  const auto cells = Array<uint32_t>::zeroed(kSide * kSide);
  parallelFor(kSide, [&](size_t row) {
    parallelRanges(kSide, 5, [&](size_t begin, size_t end) {
      for (size_t column = begin; column < end; ++column) ++cells[row * kSide + column];
      reportProgress(end - begin);
    });
  });
  return std::all_of(cells.begin(), cells.end(), [](uint32_t cell) { return cell == 1; }) &&
         currentTask()->progress == cells.size();
}

bool reportsTheFirstFailure() {
  return failureOf([] {
           parallelFor(100, [](size_t index) {
             if (index % 10 == 7) fail(ErrorCode::Truncated, index);
           });
         }) == "TRUNCATED 7";
}

bool stopsWhenCancelled() {
  return failureOf([] {
           parallelFor(size_t{1} << 40, [](size_t index) {
             if (index == 50) currentTask()->cancelled = true;
           });
         })
      .starts_with("ABORTED");
}

void testManyJobs() {
  std::vector<std::future<bool>> results;
  for (size_t round = 0; round < 600; ++round) {
    if (round % 50 == 0) setThreadCount(1 + round / 50 % 5);
    const uint64_t cost = round % 2 == 0 ? kSmall : kLarge;
    for (const auto job : {fillsEveryCellOnce, reportsTheFirstFailure, stopsWhenCancelled})
      results.push_back(onPool(cost, job));
    if (round % 7 == 0) results.back().wait();
  }
  for (auto& result : results) check(result.get(), "a job got a wrong result");
}

// The large jobs end only once the small one has run, so this hangs if it waits behind them.
void testSmallJobOvertakes() {
  setThreadCount(2);
  std::promise<void> smallRan;
  const std::shared_future<void> gate = smallRan.get_future().share();
  std::atomic<int> running{0};
  std::vector<std::future<void>> large(4);
  for (auto& job : large) {
    job = onPool(kLarge, [&running, gate] {
      ++running;
      running.notify_all();
      gate.wait();
    });
  }
  for (int seen = running; seen < 2; seen = running) running.wait(seen);
  onPool(kSmall, [] {}).get();
  check(running == 2, "more large jobs ran than there are threads");
  smallRan.set_value();
  for (auto& job : large) job.get();
}

}  // namespace

int main() {
  testManyJobs();
  testSmallJobOvertakes();
  return 0;
}
