#pragma once

#include <string>

namespace meshlode::addon {

// Whether opening the path is known not to wait: it leads to a regular file on a local disk, and the system
// has every step of the way in its cache. Never waits itself. Always false except on Linux 5.12 and later.
bool opensAtOnce(const std::string& path);

}  // namespace meshlode::addon
