#include "addon/operation.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::addon {
namespace {

const Operation read("read", [](const Value& request) -> Value {
  constexpr size_t kGrain = size_t{4} << 20;
  const auto source = sourceOf(request["input"]);
  Buffer bytes(source->size());
  parallelRanges(bytes.size(), kGrain, [&](size_t begin, size_t end) {
    source->read(begin, bytes.bytes().subspan(begin, end - begin));
  });
  return bytes;
});

}  // namespace
}  // namespace meshlode::addon
