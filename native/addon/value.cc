#include "addon/value.h"

#include <cmath>

namespace meshlode::addon {

Value::Value() = default;
Value::Value(const Value& other) = default;
Value::Value(Value&& other) noexcept = default;
Value& Value::operator=(const Value& other) = default;
Value& Value::operator=(Value&& other) noexcept = default;
Value::~Value() = default;

Value::Value(Kind kind, double number) : kind_(kind), number_(number) {}

Value::Value(std::string text) : kind_(Kind::String), text_(std::move(text)) {}

Value::Value(ArrayValue array) : kind_(Kind::TypedArray), array_(std::move(array)) {}

Value::Value(Buffer buffer, ComponentType type) : kind_(Kind::TypedArray) {
  const MutableBytes bytes = buffer.bytes();
  array_ = {std::make_shared<Buffer>(std::move(buffer)), bytes, type};
}

Value::Value(std::vector<Value> list) : kind_(Kind::List), list_(std::move(list)) {}

Value Value::object(std::vector<Field> fields) {
  Value value(Kind::Object, 0);
  value.fields_ = std::move(fields);
  return value;
}

void Value::expect(Kind kind, std::string_view description) const {
  if (kind_ != kind) fail(ErrorCode::InvalidArgument, "expected ", description);
}

bool Value::flag() const {
  if (present()) expect(Kind::Boolean, "a boolean");
  return number_ != 0;
}

double Value::number() const {
  expect(Kind::Number, "a number");
  return number_;
}

uint64_t Value::count() const { return toCount(number()); }

const std::string& Value::text() const {
  expect(Kind::String, "a string");
  return text_;
}

const ArrayValue& Value::array() const {
  expect(Kind::TypedArray, "a typed array");
  return array_;
}

MutableBytes Value::bytesOfType(ComponentType type) const {
  if (array().type != type) {
    fail(ErrorCode::InvalidArgument, "expected an array of component type ", static_cast<int>(type));
  }
  return array_.bytes;
}

std::span<const Value> Value::list() const {
  if (present()) expect(Kind::List, "a list");
  return list_;
}

std::span<const Field> Value::fields() const {
  if (present()) expect(Kind::Object, "an object");
  return fields_;
}

const Value& Value::operator[](std::string_view name) const {
  for (const Field& field : fields()) {
    if (field.name == name) return field.value;
  }
  static const Value& absent = *new Value;
  return absent;
}

uint64_t toCount(double number) {
  if (!(number >= 0 && number <= 0x1p53) || std::floor(number) != number) {
    fail(ErrorCode::InvalidArgument, "expected a whole number, not ", number);
  }
  return static_cast<uint64_t>(number);
}

}  // namespace meshlode::addon
