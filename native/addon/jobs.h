// Runs operations on the pool for one JavaScript thread, and delivers their outcomes to it.
#pragma once

#include <napi.h>

#include <cstdint>
#include <memory>
#include <mutex>
#include <unordered_map>

#include "addon/marshal.h"
#include "addon/operation.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::addon {

class Jobs : public std::enable_shared_from_this<Jobs> {
 public:
  // Each job ends with one call of onDone(id, error, reply), unless the thread ends first.
  static std::shared_ptr<Jobs> create(std::shared_ptr<Marshal> marshal, Napi::Function onDone);

  void start(Napi::Env env, uint32_t id, Operation::Function operation, Value request, uint64_t cost);

  // Null once the job has ended.
  Task* task(uint32_t id);

 private:
  struct Job;

  static void deliver(napi_env env, napi_value onDone, void* jobs, void* job);
  void post(Job& job);
  void close();

  std::shared_ptr<Marshal> marshal_;
  std::unordered_map<uint32_t, std::shared_ptr<Job>> running_;
  // Pool threads use the channel, and the JavaScript thread may end it under them.
  std::mutex channelMutex_;
  napi_threadsafe_function channel_ = nullptr;
};

}  // namespace meshlode::addon
