// Joins inputs, into memory or into a file, without their bytes passing through JavaScript.
#include <uv.h>

#include <algorithm>
#include <cerrno>
#include <list>
#include <vector>

#include "addon/operation.h"
#include "core/runtime/thread_pool.h"

#ifdef __linux__
#include <fcntl.h>
#include <unistd.h>
#endif

namespace meshlode::addon {
namespace {

// A piece of this size is still in the cache when it is written.
constexpr size_t kGrain = size_t{512} << 10;

class JoinedInputs {
 public:
  explicit JoinedInputs(const Value& inputs) {
    for (const Value& input : inputs.list()) {
      sources_.push_back(sourceOf(input));
      starts_.push_back(checkedAdd(starts_.back(), sources_.back()->size()));
    }
  }

  [[nodiscard]] size_t size() const { return starts_.back(); }

  void read(uint64_t offset, MutableBytes into) const {
    for (size_t index = indexAt(offset); !into.empty(); ++index) {
      const size_t length = std::min<uint64_t>(into.size(), starts_[index + 1] - offset);
      try {
        sources_[index]->read(offset - starts_[index], into.first(length));
      } catch (Error& error) {
        error.place.item = index;
        throw;
      }
      into = into.subspan(length);
      offset += length;
    }
  }

 private:
  [[nodiscard]] size_t indexAt(uint64_t offset) const {
    return static_cast<size_t>(std::upper_bound(starts_.begin(), starts_.end(), offset) - starts_.begin()) -
           1;
  }

  std::vector<std::unique_ptr<Source>> sources_;
  std::vector<uint64_t> starts_{0};
};

void writeFully(uv_file descriptor, uint64_t position, MutableBytes bytes) {
  while (!bytes.empty()) {
    uv_fs_t request;
    const uv_buf_t buffer =
        uv_buf_init(reinterpret_cast<char*>(bytes.data()), static_cast<unsigned>(bytes.size()));
    const int result =
        uv_fs_write(nullptr, &request, descriptor, &buffer, 1, static_cast<int64_t>(position), nullptr);
    uv_fs_req_cleanup(&request);
    if (result == UV_EINTR) continue;
    if (result == UV_ENOSPC || result == 0) fail(ErrorCode::IoError, "the disk is full");
    if (result < 0) fail(ErrorCode::IoError, "cannot write: ", uv_strerror(result));
    bytes = bytes.subspan(static_cast<size_t>(result));
    position += static_cast<uint64_t>(result);
  }
}

const Operation join("join", [](const Value& request) -> Value {
  const JoinedInputs inputs(request["inputs"]);
  Buffer bytes(inputs.size());
  parallelRanges(bytes.size(), kGrain, [&](size_t begin, size_t end) {
    inputs.read(begin, bytes.bytes().subspan(begin, end - begin));
  });
  return bytes;
});

const Operation write("write", [](const Value& request) -> Value {
  const JoinedInputs inputs(request["inputs"]);
  const auto descriptor = static_cast<uv_file>(request["fd"].count());
  const uint64_t position = request["position"].count();
  parallelRanges(inputs.size(), kGrain, [&](size_t begin, size_t end) {
    const Buffer piece(end - begin);
    inputs.read(begin, piece.bytes());
    writeFully(descriptor, position + begin, piece.bytes());
  });
  return {};
});

#ifdef __linux__
// Node's own link() does not follow the link that stands for a descriptor.
bool giveName(uint64_t descriptor, const Value& path) {
  const std::string opened = describe("/proc/self/fd/", descriptor);
  return linkat(AT_FDCWD, opened.c_str(), AT_FDCWD, path.text().c_str(), AT_SYMLINK_FOLLOW) == 0;
}

const Operation nameFile("nameFile", [](const Value& request) -> Value {
  if (!giveName(request["fd"].count(), request["path"])) {
    fail(ErrorCode::IoError, "cannot write: ", uv_strerror(uv_translate_sys_error(errno)));
  }
  return {};
});

class NamelessFile {
 public:
  explicit NamelessFile(const std::string& folder)
      : descriptor(open(folder.c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666)) {}
  NamelessFile(const NamelessFile&) = delete;
  NamelessFile& operator=(const NamelessFile&) = delete;
  ~NamelessFile() {
    if (descriptor >= 0) close(descriptor);
  }

  const int descriptor;
};

const Operation createFiles("createFiles", [](const Value& request) -> Value {
  const auto files = request["files"].list();
  std::list<NamelessFile> drafts;
  for (const Value& file : files) {
    const std::string& path = file["path"].text();
    const int descriptor = drafts.emplace_back(path.substr(0, path.rfind('/') + 1)).descriptor;
    if (descriptor < 0) return 0;
    const JoinedInputs inputs(file["inputs"]);
    const Buffer bytes(inputs.size());
    inputs.read(0, bytes.bytes());
    writeFully(descriptor, 0, bytes.bytes());
  }
  size_t named = 0;
  for (const NamelessFile& draft : drafts) {
    if (!giveName(static_cast<uint64_t>(draft.descriptor), files[named]["path"])) break;
    ++named;
  }
  return named;
});
#endif

}  // namespace
}  // namespace meshlode::addon
