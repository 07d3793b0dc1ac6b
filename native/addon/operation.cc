#include "addon/operation.h"

#include <uv.h>

#include <algorithm>

#include "core/runtime/task.h"

#ifdef __linux__
#include <sys/uio.h>
#endif

namespace meshlode::addon {
namespace {

const Operation* newest = nullptr;

// Reads with libuv's synchronous calls, which understand Node's descriptors on every platform.
// Files are never mapped: one that is cut short under a mapping kills the process.
class FileSource final : public Source {
 public:
  FileSource(uv_file descriptor, uint64_t start, uint64_t size)
      : Source(size), descriptor_(descriptor), start_(start) {}

 private:
  void readChecked(uint64_t offset, MutableBytes into) const override {
    if (currentTask() != nullptr && !currentTask()->mayWait) return readCached(offset, into);
    constexpr size_t kLargestRead = size_t{1} << 30;
    for (uint64_t position = start_ + offset; !into.empty();) {
      uv_fs_t request;
      const uv_buf_t buffer = uv_buf_init(reinterpret_cast<char*>(into.data()),
                                          static_cast<unsigned>(std::min(into.size(), kLargestRead)));
      const int result =
          uv_fs_read(nullptr, &request, descriptor_, &buffer, 1, static_cast<int64_t>(position), nullptr);
      uv_fs_req_cleanup(&request);
      if (result == UV_EINTR) continue;
      if (result < 0) failAt({.offset = position}, ErrorCode::IoError, "cannot read: ", uv_strerror(result));
      if (result == 0)
        failAt({.offset = position}, ErrorCode::FileChanged, "the file shrank while it was being read");
      into = into.subspan(static_cast<size_t>(result));
      position += static_cast<uint64_t>(result);
    }
  }

  void readCached([[maybe_unused]] uint64_t offset, [[maybe_unused]] MutableBytes into) const {
#ifdef RWF_NOWAIT
    const iovec buffer{into.data(), into.size()};
    const ssize_t result = preadv2(descriptor_, &buffer, 1, static_cast<off_t>(start_ + offset), RWF_NOWAIT);
    if (result == static_cast<ssize_t>(into.size())) return;
#endif
    fail(ErrorCode::IoError, "the bytes are not in the system's cache");
  }

  uv_file descriptor_;
  uint64_t start_;
};

}  // namespace

Operation::Operation(std::string_view name, Function function) noexcept
    : name_(name), function_(function), next_(newest) {
  newest = this;
}

Operation::Function Operation::named(std::string_view name) {
  for (const Operation* operation = newest; operation != nullptr; operation = operation->next_) {
    if (operation->name_ == name) return operation->function_;
  }
  fail(ErrorCode::InvalidArgument, "no native operation is named ", name);
}

std::unique_ptr<Source> sourceOf(const Value& input) {
  if (input.kind() == Value::Kind::TypedArray) return std::make_unique<MemorySource>(input.array().bytes);
  return std::make_unique<FileSource>(static_cast<uv_file>(input["fd"].count()), input["offset"].count(),
                                      input["length"].count());
}

Limits limitsOf(const Value& limits) {
  const auto read = [&limits](std::string_view name) {
    const double limit = limits[name].number();
    return limit > 0x1p53 ? Limits::kNone : toCount(limit);
  };
  return {
      .maxDecodedBytes = read("maxDecodedBytes"),
      .maxExpansion = read("maxExpansion"),
      .maxElements = read("maxElements"),
      .maxPolygonVertices = read("maxPolygonVertices"),
      .maxJsonBytes = read("maxJsonBytes"),
      .maxJsonDepth = read("maxJsonDepth"),
  };
}

}  // namespace meshlode::addon
