// The functions that lib/native/addon.ts calls.
#include <napi.h>

#include "addon/cached_path.h"
#include "addon/jobs.h"
#include "addon/marshal.h"
#include "core/runtime/simd.h"

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#endif

namespace meshlode::addon {
namespace {

using Call = Napi::CallbackInfo;

// Pool threads outlive a worker thread that loaded the addon. Elsewhere the linker keeps it mapped.
void keepLoaded() {
#ifdef _WIN32
  HMODULE self = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     reinterpret_cast<LPCWSTR>(&keepLoaded), &self);
#endif
}

uint64_t countAt(const Call& call, size_t index) {
  return toCount(call[index].As<Napi::Number>().DoubleValue());
}

uint32_t jobId(const Call& call) { return call[0].As<Napi::Number>().Uint32Value(); }

// Adds a function whose C++ failures become JavaScript errors with a code.
template <typename Body>
void define(Napi::Object target, const char* name, Body body) {
  target.Set(name, Napi::Function::New(target.Env(), [body](const Call& call) -> Napi::Value {
               try {
                 if constexpr (std::is_void_v<decltype(body(call))>) {
                   body(call);
                   return call.Env().Undefined();
                 } else {
                   return Napi::Value::From(call.Env(), body(call));
                 }
               } catch (const Napi::Error&) {
                 throw;
               } catch (...) {
                 const Error error = currentError();
                 napi_throw_error(call.Env(), std::string(nameOf(error.code)).c_str(), error.what());
                 return {};
               }
             }));
}

void defineJobFunctions(Napi::Object api, const std::shared_ptr<Marshal>& marshal,
                        const std::shared_ptr<Jobs>& jobs) {
  define(api, "start", [marshal, jobs](const Call& call) {
    const Operation::Function operation = Operation::named(call[1].As<Napi::String>().Utf8Value());
    jobs->start(call.Env(), jobId(call), operation, marshal->fromJs(call[2]), countAt(call, 3));
  });
  define(api, "tryNow", [marshal](const Call& call) {
    const Operation::Function operation = Operation::named(call[0].As<Napi::String>().Utf8Value());
    const Value request = marshal->fromJs(call[1]);
    Task task;
    task.mayWait = false;
    const TaskScope scope(&task);
    try {
      const Value reply = operation(request);
      return reply.present() ? marshal->toJs(call.Env(), reply) : Napi::Value(call.Env().Null());
    } catch (const Error&) {
      // The pool runs it again, and reports any failure.
      return call.Env().Undefined();
    }
  });
  define(api, "cancel", [jobs](const Call& call) {
    if (Task* const task = jobs->task(jobId(call))) task->cancelled = true;
  });
  define(api, "progress", [jobs](const Call& call) {
    const Task* const task = jobs->task(jobId(call));
    return task == nullptr ? 0.0 : static_cast<double>(task->progress);
  });
}

void defineMemoryFunctions(Napi::Object api, const std::shared_ptr<Marshal>& marshal) {
  define(api, "allocate", [marshal](const Call& call) {
    return marshal->share(call.Env(), std::make_shared<Buffer>(countAt(call, 0)));
  });
  define(api, "isShared", [marshal](const Call& call) {
    return call[0].IsArrayBuffer() && marshal->isShared(call[0].As<Napi::ArrayBuffer>());
  });
  define(api, "release", [marshal](const Call& call) {
    if (call[0].IsArrayBuffer()) marshal->release(call[0].As<Napi::ArrayBuffer>());
  });
  define(api, "liveBytes", [](const Call& /*call*/) { return static_cast<double>(Buffer::liveBytes()); });
}

void defineSettings(Napi::Object api) {
  define(api, "setThreadCount", [](const Call& call) { setThreadCount(countAt(call, 0)); });
  define(api, "threadCount", [](const Call& /*call*/) { return static_cast<double>(threadCount()); });
  define(api, "capSimdLevel",
         [](const Call& call) { capSimdLevel(static_cast<SimdLevel>(countAt(call, 0))); });
}

Napi::Object initialize(Napi::Env /*env*/, Napi::Object exports) {
  keepLoaded();
  // Each copy of the JavaScript layer gets a connection of its own, to the one pool.
  define(exports, "connect", [](const Call& call) {
    // A worker thread must not undo the count that the main thread chose.
    static std::once_flag firstConnection;
    std::call_once(firstConnection, setThreadCount, countAt(call, 1));

    const auto marshal = std::make_shared<Marshal>();
    const Napi::Object api = Napi::Object::New(call.Env());
    defineJobFunctions(api, marshal, Jobs::create(marshal, call[0].As<Napi::Function>()));
    defineMemoryFunctions(api, marshal);
    defineSettings(api);
    define(api, "opensAtOnce", [](const Call& path) { return opensAtOnce(path[0].As<Napi::String>()); });
    return api;
  });
  return exports;
}

}  // namespace

NODE_API_MODULE(meshlode, initialize)

}  // namespace meshlode::addon
