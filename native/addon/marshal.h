// Carries values across the JavaScript boundary. Pool threads only ever touch memory that the core owns:
// arrays that came from it are shared, and any other is copied, because JavaScript can free it at any time.
#pragma once

#include <napi.h>

#include <memory>
#include <unordered_map>

#include "addon/value.h"

namespace meshlode::addon {

// One for each JavaScript thread, used on that thread alone.
class Marshal : public std::enable_shared_from_this<Marshal> {
 public:
  Value fromJs(Napi::Value value);
  Napi::Value toJs(Napi::Env env, const Value& value);

  // An ArrayBuffer over the buffer's own memory.
  Napi::ArrayBuffer share(Napi::Env env, std::shared_ptr<Buffer> buffer);
  [[nodiscard]] bool isShared(Napi::ArrayBuffer arrayBuffer) const;

  // Detaches the ArrayBuffer. Shared memory is recycled as soon as no job uses it.
  void release(Napi::ArrayBuffer arrayBuffer);

 private:
  struct Share;

  ArrayValue arrayFromJs(Napi::TypedArray array);
  Napi::Value arrayToJs(Napi::Env env, const ArrayValue& array);
  void end(Share& share);

  std::unordered_map<const void*, Share*> shares_;
};

}  // namespace meshlode::addon
