// What running code knows of the task it serves: whether to stop, and how far it has come.
#pragma once

#include <atomic>
#include <cstdint>

namespace meshlode {

struct Task {
  std::atomic<bool> cancelled{false};
  std::atomic<uint64_t> progress{0};
  // False on the host's own thread, where a source must fail rather than wait for a disk.
  bool mayWait = true;
};

// Makes a task, or none, this thread's current one for a scope.
class TaskScope {
 public:
  explicit TaskScope(Task* task);
  TaskScope(const TaskScope&) = delete;
  TaskScope& operator=(const TaskScope&) = delete;
  ~TaskScope();

 private:
  Task* outer_;
};

Task* currentTask();

// Throws Aborted if the current task was cancelled. Long loops call it every few milliseconds.
void checkpoint();

// Adds to the current task's progress, in input bytes unless the operation says otherwise.
void reportProgress(uint64_t amount);

}  // namespace meshlode
