#include "addon/marshal.h"

#include <array>
#include <utility>

namespace meshlode::addon {
namespace {

// Up to this size, a copy is cheaper than an external ArrayBuffer and its finaliser.
constexpr size_t kCopiedUpTo = size_t{16} << 10;

constexpr std::array<std::pair<napi_typedarray_type, ComponentType>, 9> kArrayTypes{{
    {napi_int8_array, ComponentType::Int8},
    {napi_uint8_array, ComponentType::Uint8},
    {napi_uint8_clamped_array, ComponentType::Uint8},
    {napi_int16_array, ComponentType::Int16},
    {napi_uint16_array, ComponentType::Uint16},
    {napi_int32_array, ComponentType::Int32},
    {napi_uint32_array, ComponentType::Uint32},
    {napi_float32_array, ComponentType::Float32},
    {napi_float64_array, ComponentType::Float64},
}};

ComponentType componentTypeFor(napi_typedarray_type arrayType) {
  for (const auto& [candidate, type] : kArrayTypes) {
    if (candidate == arrayType) return type;
  }
  fail(ErrorCode::InvalidArgument, "this kind of typed array is not supported");
}

napi_typedarray_type arrayTypeFor(ComponentType type) {
  for (const auto& [arrayType, candidate] : kArrayTypes) {
    if (candidate == type) return arrayType;
  }
  fail(ErrorCode::Internal, "a reply has an unknown component type");
}

}  // namespace

struct Marshal::Share {
  std::shared_ptr<Marshal> marshal;
  // Null once released.
  std::shared_ptr<Buffer> buffer;
};

Value Marshal::fromJs(Napi::Value value) {
  switch (value.Type()) {
    case napi_boolean:
      return value.As<Napi::Boolean>().Value();
    case napi_number:
      return value.As<Napi::Number>().DoubleValue();
    case napi_string:
      return value.As<Napi::String>().Utf8Value();
    case napi_object:
      break;
    default:
      return {};
  }
  if (value.IsTypedArray()) return arrayFromJs(value.As<Napi::TypedArray>());
  if (value.IsArray()) {
    const auto array = value.As<Napi::Array>();
    std::vector<Value> list(array.Length());
    for (uint32_t i = 0; i < list.size(); ++i) list[i] = fromJs(array.Get(i));
    return list;
  }
  const auto object = value.As<Napi::Object>();
  const Napi::Array names = object.GetPropertyNames();
  std::vector<Field> fields(names.Length());
  for (uint32_t i = 0; i < fields.size(); ++i) {
    const Napi::Value name = names.Get(i);
    fields[i] = {name.As<Napi::String>().Utf8Value(), fromJs(object.Get(name))};
  }
  return Value::object(std::move(fields));
}

ArrayValue Marshal::arrayFromJs(Napi::TypedArray array) {
  napi_typedarray_type arrayType{};
  size_t length = 0;
  size_t byteOffset = 0;
  void* data = nullptr;
  NAPI_THROW_IF_FAILED(
      array.Env(),
      napi_get_typedarray_info(array.Env(), array, &arrayType, &length, &data, nullptr, &byteOffset), {});
  const ComponentType type = componentTypeFor(arrayType);
  if (length == 0) return {nullptr, {}, type};

  const MutableBytes bytes(static_cast<uint8_t*>(data), length * sizeOf(type));
  const auto found = shares_.find(bytes.data() - byteOffset);
  if (found != shares_.end()) return {found->second->buffer, bytes, type};
  return Value(Buffer::copyOf(bytes), type).array();
}

Napi::Value Marshal::toJs(Napi::Env env, const Value& value) {
  switch (value.kind()) {
    case Value::Kind::Absent:
      break;
    case Value::Kind::Boolean:
      return Napi::Boolean::New(env, value.flag());
    case Value::Kind::Number:
      return Napi::Number::New(env, value.number());
    case Value::Kind::String:
      return Napi::String::New(env, value.text());
    case Value::Kind::TypedArray:
      return arrayToJs(env, value.array());
    case Value::Kind::List: {
      Napi::Array array = Napi::Array::New(env, value.list().size());
      uint32_t index = 0;
      for (const Value& element : value.list()) array.Set(index++, toJs(env, element));
      return array;
    }
    case Value::Kind::Object: {
      Napi::Object object = Napi::Object::New(env);
      for (const Field& field : value.fields()) object.Set(field.name, toJs(env, field.value));
      return object;
    }
  }
  return env.Undefined();
}

Napi::Value Marshal::arrayToJs(Napi::Env env, const ArrayValue& array) {
  const size_t size = array.bytes.size();
  Napi::ArrayBuffer memory;
  // Only a whole buffer that nothing else shares can be given away.
  if (size > kCopiedUpTo && size == array.owner->size() && !shares_.contains(array.owner->data())) {
    memory = share(env, array.owner);
  } else {
    memory = Napi::ArrayBuffer::New(env, size);
    if (size != 0) std::memcpy(memory.Data(), array.bytes.data(), size);
  }
  napi_value result = nullptr;
  NAPI_THROW_IF_FAILED(
      env,
      napi_create_typedarray(env, arrayTypeFor(array.type), size / sizeOf(array.type), memory, 0, &result),
      {});
  return {env, result};
}

Napi::ArrayBuffer Marshal::share(Napi::Env env, std::shared_ptr<Buffer> buffer) {
  const MutableBytes bytes = buffer->bytes();
  if (bytes.empty()) return Napi::ArrayBuffer::New(env, 0);
  // Node 20 aborts on anything longer.
  constexpr size_t kLongestArray = (size_t{1} << 32) - 1;
  if (bytes.size() > kLongestArray) {
    fail(ErrorCode::LimitExceeded, "a result of ", bytes.size(), " bytes does not fit a typed array");
  }
  // The finaliser owns the share from here on. V8 counts the bytes as external memory by itself.
  auto* const share = new Share{shared_from_this(), std::move(buffer)};
  shares_[bytes.data()] = share;
  const auto finalize = [](Napi::Env /*env*/, void* /*data*/, Share* finished) {
    const std::unique_ptr<Share> owned(finished);
    owned->marshal->end(*owned);
  };
  return Napi::ArrayBuffer::New(env, bytes.data(), bytes.size(), finalize, share);
}

bool Marshal::isShared(Napi::ArrayBuffer arrayBuffer) const { return shares_.contains(arrayBuffer.Data()); }

void Marshal::release(Napi::ArrayBuffer arrayBuffer) {
  const auto found = shares_.find(arrayBuffer.Data());
  if (napi_detach_arraybuffer(arrayBuffer.Env(), arrayBuffer) != napi_ok) return;
  if (found != shares_.end()) end(*found->second);
}

void Marshal::end(Share& share) {
  if (!share.buffer) return;
  shares_.erase(share.buffer->data());
  share.buffer.reset();
}

}  // namespace meshlode::addon
