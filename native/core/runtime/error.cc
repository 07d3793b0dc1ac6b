#include "core/runtime/error.h"

#include <new>
#include <stdexcept>
#include <utility>

namespace meshlode {

std::string_view nameOf(ErrorCode code) {
  switch (code) {
    case ErrorCode::InvalidArgument:
      return "INVALID_ARGUMENT";
    case ErrorCode::IoError:
      return "IO_ERROR";
    case ErrorCode::FileChanged:
      return "FILE_CHANGED";
    case ErrorCode::Truncated:
      return "TRUNCATED";
    case ErrorCode::UnsupportedVersion:
      return "UNSUPPORTED_VERSION";
    case ErrorCode::UnsupportedFeature:
      return "UNSUPPORTED_FEATURE";
    case ErrorCode::InvalidJson:
      return "INVALID_JSON";
    case ErrorCode::InvalidGltf:
      return "INVALID_GLTF";
    case ErrorCode::InvalidUri:
      return "INVALID_URI";
    case ErrorCode::InvalidDraco:
      return "INVALID_DRACO";
    case ErrorCode::InvalidMeshopt:
      return "INVALID_MESHOPT";
    case ErrorCode::InvalidObj:
      return "INVALID_OBJ";
    case ErrorCode::InvalidStl:
      return "INVALID_STL";
    case ErrorCode::InvalidPly:
      return "INVALID_PLY";
    case ErrorCode::IndexOutOfRange:
      return "INDEX_OUT_OF_RANGE";
    case ErrorCode::LimitExceeded:
      return "LIMIT_EXCEEDED";
    case ErrorCode::OutOfMemory:
      return "OUT_OF_MEMORY";
    case ErrorCode::Aborted:
      return "ABORTED";
    case ErrorCode::Internal:
      return "INTERNAL";
  }
  return "INTERNAL";
}

Error::Error(ErrorCode errorCode, std::string text, Place where)
    : code(errorCode), message(std::move(text)), place(where) {}

Error currentError() {
  // Short enough for a string's inline storage: reporting it must not allocate.
  constexpr const char* kNoMemory = "out of memory";
  try {
    throw;
  } catch (Error& error) {
    return std::move(error);
  } catch (const std::bad_alloc&) {
    return {ErrorCode::OutOfMemory, kNoMemory};
  } catch (const std::length_error&) {
    return {ErrorCode::OutOfMemory, kNoMemory};
  } catch (const std::exception& error) {
    return {ErrorCode::Internal, error.what()};
  }
}

}  // namespace meshlode
