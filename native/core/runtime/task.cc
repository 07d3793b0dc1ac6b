#include "core/runtime/task.h"

#include "core/runtime/error.h"

namespace meshlode {
namespace {

thread_local Task* current = nullptr;

}  // namespace

TaskScope::TaskScope(Task* task) : outer_(current) { current = task; }

TaskScope::~TaskScope() { current = outer_; }

Task* currentTask() { return current; }

void checkpoint() {
  if (current != nullptr && current->cancelled.load(std::memory_order_relaxed)) {
    fail(ErrorCode::Aborted, "the operation was aborted");
  }
}

void reportProgress(uint64_t amount) {
  if (current != nullptr) current->progress.fetch_add(amount, std::memory_order_relaxed);
}

}  // namespace meshlode
