#include "addon/cached_path.h"

#if __has_include(<linux/openat2.h>)
#include <fcntl.h>
#include <linux/openat2.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>
#endif

#if defined(RESOLVE_CACHED) && defined(SYS_openat2) && defined(STATX_MNT_ID) && defined(__GLIBC__)

#include <algorithm>
#include <array>
#include <fstream>
#include <map>
#include <string_view>

namespace meshlode::addon {
namespace {

// Asking the filesystem itself could hang, where it is on a network.
bool isListedAsLocal(uint64_t mount) {
  constexpr std::array<std::string_view, 6> kLocal{" - ext4 ",  " - xfs ",     " - btrfs ",
                                                   " - tmpfs ", " - overlay ", " - zfs "};
  const std::string start = std::to_string(mount) + ' ';
  std::ifstream mounts("/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    if (!line.starts_with(start)) continue;
    return std::any_of(kLocal.begin(), kLocal.end(),
                       [&line](std::string_view type) { return line.find(type) != std::string::npos; });
  }
  return false;
}

bool isLocal(const struct statx& facts) {
  // With the device, since the number of a mount is used again once it is gone.
  using Mount = std::array<uint64_t, 3>;
  thread_local std::map<Mount, bool> known;
  const auto [entry, isNew] = known.try_emplace({facts.stx_mnt_id, facts.stx_dev_major, facts.stx_dev_minor});
  if (isNew) entry->second = isListedAsLocal(facts.stx_mnt_id);
  return entry->second;
}

}  // namespace

bool opensAtOnce(const std::string& path) {
  const open_how how{.flags = O_PATH | O_CLOEXEC, .mode = 0, .resolve = RESOLVE_CACHED};
  const auto place = static_cast<int>(syscall(SYS_openat2, AT_FDCWD, path.c_str(), &how, sizeof how));
  if (place < 0) return false;
  struct statx facts {};
  const bool known =
      statx(place, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_TYPE | STATX_MNT_ID, &facts) == 0;
  close(place);
  return known && S_ISREG(facts.stx_mode) && isLocal(facts);
}

}  // namespace meshlode::addon

#else

bool meshlode::addon::opensAtOnce(const std::string& /*path*/) { return false; }

#endif
