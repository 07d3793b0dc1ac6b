// A request from JavaScript or a reply to it, as plain data that pool threads may touch.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "core/accessor/component.h"
#include "core/runtime/buffer.h"

namespace meshlode::addon {

// A typed array. It shares ownership, so the memory stays valid whatever JavaScript does to its side.
struct ArrayValue {
  std::shared_ptr<Buffer> owner;
  MutableBytes bytes;
  ComponentType type = ComponentType::Uint8;
};

struct Field;

// Getters throw InvalidArgument when the value is of another kind.
class Value {
 public:
  enum class Kind : uint8_t { Absent, Boolean, Number, String, TypedArray, List, Object };

  // NOLINTBEGIN(google-explicit-constructor): replies are written as literals.
  Value();
  template <typename Number>
  requires std::is_arithmetic_v<Number> Value(Number number)
      : Value(std::is_same_v<Number, bool> ? Kind::Boolean : Kind::Number, static_cast<double>(number)) {}
  Value(std::string text);
  Value(ArrayValue array);
  Value(Buffer buffer, ComponentType type = ComponentType::Uint8);
  template <typename T>
  Value(Array<T> array) : Value(std::move(array).intoBuffer(), componentTypeOf<T>()) {}
  Value(std::vector<Value> list);
  // NOLINTEND(google-explicit-constructor)
  static Value object(std::vector<Field> fields);

  Value(const Value& other);
  Value(Value&& other) noexcept;
  Value& operator=(const Value& other);
  Value& operator=(Value&& other) noexcept;
  ~Value();

  [[nodiscard]] Kind kind() const { return kind_; }
  [[nodiscard]] bool present() const { return kind_ != Kind::Absent; }

  // False when absent.
  [[nodiscard]] bool flag() const;
  [[nodiscard]] double number() const;
  [[nodiscard]] uint64_t count() const;
  [[nodiscard]] const std::string& text() const;
  [[nodiscard]] const ArrayValue& array() const;
  // Empty when absent.
  [[nodiscard]] std::span<const Value> list() const;
  [[nodiscard]] std::span<const Field> fields() const;
  // Absent when the object has no such field.
  const Value& operator[](std::string_view name) const;

  // JavaScript may write to the array meanwhile: copy what must stay as it was checked, such as indices.
  template <typename T>
  [[nodiscard]] std::span<T> span() const {
    const MutableBytes bytes = bytesOfType(componentTypeOf<std::remove_const_t<T>>());
    return {reinterpret_cast<T*>(bytes.data()), bytes.size() / sizeof(T)};
  }

 private:
  Value(Kind kind, double number);
  void expect(Kind kind, std::string_view description) const;
  [[nodiscard]] MutableBytes bytesOfType(ComponentType type) const;

  Kind kind_ = Kind::Absent;
  double number_ = 0;
  std::string text_;
  ArrayValue array_;
  std::vector<Value> list_;
  std::vector<Field> fields_;
};

struct Field {
  std::string name;
  Value value;
};

// Throws InvalidArgument unless the number is a whole one from 0 to 2^53.
uint64_t toCount(double number);

}  // namespace meshlode::addon
