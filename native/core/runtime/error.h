// The one way the core fails. Errors are thrown, and turned into values where a task or C call ends.
#pragma once

#include <cstdint>
#include <exception>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>

namespace meshlode {

// Each has a public name in lib/errors.ts.
enum class ErrorCode : uint8_t {
  InvalidArgument,
  IoError,
  FileChanged,
  Truncated,
  UnsupportedVersion,
  UnsupportedFeature,
  InvalidJson,
  InvalidGltf,
  InvalidUri,
  InvalidDraco,
  InvalidMeshopt,
  InvalidObj,
  InvalidStl,
  InvalidPly,
  IndexOutOfRange,
  LimitExceeded,
  OutOfMemory,
  Aborted,
  Internal,
};

std::string_view nameOf(ErrorCode code);

// Where in its input an operation failed.
struct Place {
  std::optional<uint64_t> offset{};
  std::optional<uint64_t> line{};
  // The position of the failed entry in a batch.
  std::optional<uint64_t> item{};
};

struct Error : std::exception {
  Error(ErrorCode errorCode, std::string text, Place where = {});
  [[nodiscard]] const char* what() const noexcept override { return message.c_str(); }

  ErrorCode code;
  std::string message;
  Place place;
};

// The exception being handled, as an Error. Call it only inside a catch block.
Error currentError();

// Joins text and numbers.
template <typename... Parts>
std::string describe(const Parts&... parts) {
  std::string text;
  const auto append = [&text]<typename Part>(const Part& part) {
    if constexpr (std::is_arithmetic_v<Part> && !std::is_same_v<Part, char>) {
      text += std::to_string(part);
    } else {
      text += part;
    }
  };
  (append(parts), ...);
  return text;
}

// Parts go by value, so that a check in a hot loop does not force its variables into memory.
template <typename... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void failAt(Place place, ErrorCode code, Parts... parts) {
  throw Error(code, describe(parts...), place);
}

template <typename... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void fail(ErrorCode code, Parts... parts) {
  throw Error(code, describe(parts...));
}

}  // namespace meshlode
