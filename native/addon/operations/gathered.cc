// Runs one operation on many small requests. They and the replies travel as lib/native/gather.ts describes.
#include <algorithm>
#include <array>
#include <map>

#include "addon/operation.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::addon {
namespace {

constexpr std::array kPackedTypes{ComponentType::Int8,    ComponentType::Uint8,  ComponentType::Int16,
                                  ComponentType::Uint16,  ComponentType::Int32,  ComponentType::Uint32,
                                  ComponentType::Float32, ComponentType::Float64};

constexpr size_t kRequestsPerTask = 32;
constexpr size_t kSmallArrayBytes = size_t{16} << 10;
// The tag of a text or a large array.
constexpr Value::Kind kApart = Value::Kind::String;

size_t alignedToDouble(size_t bytes) { return divideRoundingUp(bytes, sizeof(double)) * sizeof(double); }

// The arrays of its values borrow from the slab.
class Unpacker {
 public:
  explicit Unpacker(const Value& packed)
      : table_(packed["table"].span<const double>()),
        slab_(packed["slab"].array()),
        apart_(packed["apart"].list()) {}

  [[nodiscard]] bool done() const { return table_.empty(); }

  Value next() {  // NOLINT(misc-no-recursion): as deep as a request of our own.
    const auto kind = static_cast<Value::Kind>(toCount(take()));
    const double number = take();
    switch (kind) {
      case Value::Kind::Absent:
        break;
      case Value::Kind::Boolean:
        return number != 0;
      case Value::Kind::Number:
        return number;
      case kApart:
        return apartAt(number);
      case Value::Kind::TypedArray:
        return nextArray(toCount(number));
      case Value::Kind::List: {
        std::vector<Value> list(lengthOf(number));
        for (Value& item : list) item = next();
        return list;
      }
      case Value::Kind::Object: {
        std::vector<Field> fields(lengthOf(number));
        for (Field& field : fields) field = {apartAt(take()).text(), next()};
        return Value::object(std::move(fields));
      }
    }
    return {};
  }

 private:
  static void require(bool holds) {
    if (!holds) fail(ErrorCode::InvalidArgument, "the table of gathered requests is damaged");
  }

  double take() {
    require(!table_.empty());
    return std::exchange(table_, table_.subspan(1)).front();
  }

  [[nodiscard]] size_t lengthOf(double number) const {
    require(toCount(number) <= table_.size());
    return toCount(number);
  }

  [[nodiscard]] const Value& apartAt(double position) const {
    require(toCount(position) < apart_.size());
    return apart_[toCount(position)];
  }

  ArrayValue nextArray(size_t size) {
    const size_t type = toCount(take());
    require(type < kPackedTypes.size() && alignedToDouble(size) <= slab_.bytes.size());
    const MutableBytes bytes = std::exchange(slab_.bytes, slab_.bytes.subspan(alignedToDouble(size)));
    return {slab_.owner, bytes.first(size), kPackedTypes[type]};
  }

  std::span<const double> table_;
  ArrayValue slab_;
  std::span<const Value> apart_;
};

// Borrows the arrays of what is added until it has finished.
class Packer {
 public:
  void add(const Value& value) {  // NOLINT(misc-no-recursion): as deep as a reply of our own.
    if (value.kind() == Value::Kind::TypedArray && value.array().bytes.size() > kSmallArrayBytes) {
      push(static_cast<size_t>(kApart));
      push(apart_.size());
      return apart_.push_back(value);
    }
    push(static_cast<size_t>(value.kind()));
    switch (value.kind()) {
      case Value::Kind::Absent:
      case Value::Kind::Boolean:
        return push(value.flag() ? 1 : 0);
      case Value::Kind::Number:
        return table_.push_back(value.number());
      case Value::Kind::String:
        return pushText(value.text());
      case Value::Kind::TypedArray:
        arrays_.emplace_back(value.array().bytes);
        push(arrays_.back().size());
        return push(std::find(kPackedTypes.begin(), kPackedTypes.end(), value.array().type) -
                    kPackedTypes.begin());
      case Value::Kind::List:
        push(value.list().size());
        for (const Value& item : value.list()) add(item);
        return;
      case Value::Kind::Object:
        push(value.fields().size());
        for (const Field& field : value.fields()) {
          pushText(field.name);
          add(field.value);
        }
    }
  }

  Value finish() && {
    Array<double> table(table_.size());
    std::copy(table_.begin(), table_.end(), table.begin());
    size_t size = 0;
    for (const Bytes array : arrays_) size += alignedToDouble(array.size());
    Buffer slab = Buffer::zeroed(size);
    uint8_t* next = slab.data();
    for (const Bytes array : arrays_) {
      std::copy(array.begin(), array.end(), next);
      next += alignedToDouble(array.size());
    }
    return Value::object(
        {{"table", std::move(table)}, {"slab", std::move(slab)}, {"apart", std::move(apart_)}});
  }

 private:
  void push(size_t number) { table_.push_back(static_cast<double>(number)); }

  void pushText(const std::string& text) {
    const auto [known, isNew] = texts_.try_emplace(text, apart_.size());
    if (isNew) apart_.emplace_back(text);
    push(known->second);
  }

  std::vector<double> table_;
  std::vector<Bytes> arrays_;
  std::vector<Value> apart_;
  std::map<std::string, size_t> texts_;
};

const Operation gathered("gathered", [](const Value& packed) -> Value {
  const Operation::Function operation = Operation::named(packed["operation"].text());
  std::vector<Value> values;
  for (Unpacker requests(packed); !requests.done();) values.push_back(requests.next());
  const bool asList = packed["asList"].flag();
  parallelRanges(asList ? 0 : values.size(), kRequestsPerTask, [&](size_t begin, size_t end) {
    for (size_t i = begin; i < end; ++i) values[i] = operation(values[i]);
  });
  const Value results = asList ? operation(std::move(values)) : Value(std::move(values));
  Packer replies;
  for (const Value& reply : results.list()) replies.add(reply);
  return std::move(replies).finish();
});

}  // namespace
}  // namespace meshlode::addon
