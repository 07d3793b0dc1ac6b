// Operations are what JavaScript can run on the pool, by name. Each file in operations/ declares its own:
//
//   const Operation weld("weld", [](const Value& request) -> Value { … });
#pragma once

#include <memory>
#include <string_view>

#include "addon/value.h"
#include "core/runtime/limits.h"
#include "core/runtime/source.h"

namespace meshlode::addon {

class Operation {
 public:
  using Function = Value (*)(const Value& request);

  Operation(std::string_view name, Function function) noexcept;

  // Throws InvalidArgument for an unknown name.
  static Function named(std::string_view name);

 private:
  std::string_view name_;
  Function function_;
  const Operation* next_;
};

// Reads a NativeInput of lib/native/input.ts: bytes, or a range of an open file. It borrows from `input`.
std::unique_ptr<Source> sourceOf(const Value& input);

Limits limitsOf(const Value& limits);

}  // namespace meshlode::addon
