#include "addon/jobs.h"

#include <optional>

namespace meshlode::addon {
namespace {

Value valueOf(const Error& error) {
  const auto optional = [](std::optional<uint64_t> number) { return number ? Value(*number) : Value(); };
  return Value::object({
      {"code", std::string(nameOf(error.code))},
      {"message", error.message},
      {"offset", optional(error.place.offset)},
      {"line", optional(error.place.line)},
      {"item", optional(error.place.item)},
  });
}

}  // namespace

struct Jobs::Job {
  uint32_t id = 0;
  Task task;
  Value request;
  Value reply;
  std::optional<Error> error;

  void run(Operation::Function operation) {
    const TaskScope scope(&task);
    try {
      checkpoint();
      reply = operation(request);
    } catch (...) {
      error = currentError();
    }
    request = {};
  }
};

std::shared_ptr<Jobs> Jobs::create(std::shared_ptr<Marshal> marshal, Napi::Function onDone) {
  Napi::Env env = onDone.Env();
  auto jobs = std::make_shared<Jobs>();
  jobs->marshal_ = std::move(marshal);
  const auto finalize = [](napi_env /*env*/, void* owner, void* /*context*/) {
    const std::unique_ptr<std::shared_ptr<Jobs>> owned(static_cast<std::shared_ptr<Jobs>*>(owner));
    (*owned)->close();
  };
  NAPI_THROW_IF_FAILED(env,
                       napi_create_threadsafe_function(
                           env, onDone, nullptr, Napi::String::New(env, "meshlode"), 0, 1,
                           new std::shared_ptr<Jobs>(jobs), finalize, jobs.get(), deliver, &jobs->channel_),
                       nullptr);
  napi_unref_threadsafe_function(env, jobs->channel_);
  // Hooks run newest first, so this one closes our side before Node takes the channel down.
  env.AddCleanupHook([jobs] { jobs->close(); });
  return jobs;
}

void Jobs::start(Napi::Env env, uint32_t id, Operation::Function operation, Value request, uint64_t cost) {
  if (channel_ == nullptr) fail(ErrorCode::Aborted, "this thread is ending");
  const auto job = std::make_shared<Job>();
  job->id = id;
  job->request = std::move(request);
  running_[id] = job;
  try {
    submit(cost, [self = shared_from_this(), job, operation] {
      job->run(operation);
      self->post(*job);
    });
  } catch (...) {
    running_.erase(id);
    throw;
  }
  // Only unfinished jobs keep the process alive.
  if (running_.size() == 1) napi_ref_threadsafe_function(env, channel_);
}

Task* Jobs::task(uint32_t id) {
  const auto found = running_.find(id);
  return found == running_.end() ? nullptr : &found->second->task;
}

void Jobs::post(Job& job) {
  const std::lock_guard lock(channelMutex_);
  if (channel_ != nullptr) napi_call_threadsafe_function(channel_, &job, napi_tsfn_nonblocking);
}

void Jobs::deliver(napi_env env, napi_value onDone, void* jobs, void* job) {
  if (env == nullptr) return;
  Jobs& self = *static_cast<Jobs*>(jobs);
  if (self.channel_ == nullptr) return;
  const std::shared_ptr<Job> finished = std::move(self.running_.extract(static_cast<Job*>(job)->id).mapped());
  if (self.running_.empty()) napi_unref_threadsafe_function(env, self.channel_);

  try {
    Napi::Value reply = Napi::Env(env).Undefined();
    try {
      reply = self.marshal_->toJs(env, std::exchange(finished->reply, {}));
    } catch (...) {
      finished->error = currentError();
    }
    const Napi::Value error = self.marshal_->toJs(env, finished->error ? valueOf(*finished->error) : Value());
    Napi::Function(env, onDone).Call({Napi::Number::New(env, finished->id), error, reply});
  } catch (...) {
    // JavaScript can no longer run: the thread is being terminated, and nobody is waiting.
  }
}

void Jobs::close() {
  {
    const std::lock_guard lock(channelMutex_);
    channel_ = nullptr;
  }
  for (const auto& [id, job] : running_) job->task.cancelled = true;
  running_.clear();
}

}  // namespace meshlode::addon
