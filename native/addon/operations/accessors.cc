#include <deque>

#include "addon/operation.h"
#include "core/accessor/decode.h"

namespace meshlode::addon {
namespace {

// One row of the table that lib/native/accessors.ts writes. Negative numbers mean "none".
struct Row {
  double input;
  double offset;
  double stride;
  double count;
  double componentType;
  double rows;
  double columns;
  double normalized;
  double toFloat;
  double vertexCount;
  double sparse;
  double slabOffset;
  double inPlace;
};

constexpr size_t kRowLength = sizeof(Row) / sizeof(double);

ElementLayout layoutOf(const Row& row) {
  const ElementLayout layout{static_cast<ComponentType>(toCount(row.componentType)), toCount(row.rows),
                             toCount(row.columns), row.normalized != 0, row.toFloat != 0};
  if (layout.rows - 1 >= 4 || layout.columns - 1 >= 4)
    fail(ErrorCode::InvalidArgument, "no such element type");
  return layout;
}

template <typename List>
const auto& entryOf(const List& list, double index) {
  if (toCount(index) >= list.size()) fail(ErrorCode::InvalidArgument, "a row refers to nothing");
  return list[toCount(index)];
}

class Batch {
 public:
  explicit Batch(const Value& request)
      : inputs_(request["inputs"].list()),
        patches_(request["sparse"].list()),
        // Zeroed for accessors without data, and for the padding between the others.
        slab_(Buffer::zeroed(request["slabBytes"].count())) {
    for (const Value& input : inputs_) sources_.push_back(sourceOf(input));
    const auto table = request["table"].span<const double>();
    reads_.reserve(table.size() / kRowLength);
    for (size_t at = 0; at + kRowLength <= table.size(); at += kRowLength) add(load<Row>(&table[at]));
  }

  Value decode() && {
    decodeAccessors(reads_);
    return Value::object({{"slab", std::move(slab_)}, {"arrays", std::move(arrays_)}});
  }

 private:
  void add(const Row& row) {
    AccessorRead& read = reads_.emplace_back();
    read.layout = layoutOf(row);
    read.stride = toCount(row.stride);
    if (row.input >= 0 && row.inPlace == 0) read.base = stored(row.input, row.offset);
    if (row.vertexCount >= 0) read.vertexCount = toCount(row.vertexCount);
    if (row.sparse >= 0) read.sparse = &sparse_.emplace_back(sparseOf(entryOf(patches_, row.sparse)));
    read.output = outputOf(row, checkedMultiply(toCount(row.count), read.layout.decodedBytes()));
  }

  MutableBytes outputOf(const Row& row, size_t size) {
    if (row.inPlace != 0) return part(entryOf(inputs_, row.input).array().bytes, 0, size);
    if (row.slabOffset >= 0) return part(slab_.bytes(), toCount(row.slabOffset), size);
    return arrays_.emplace_back(row.input >= 0 ? Buffer(size) : Buffer::zeroed(size)).array().bytes;
  }

  static MutableBytes part(MutableBytes bytes, size_t offset, size_t size) {
    if (!fitsWithin(offset, size, bytes.size())) fail(ErrorCode::InvalidArgument, "an output does not fit");
    return bytes.subspan(offset, size);
  }

  [[nodiscard]] Stored stored(double input, double offset) const {
    return {entryOf(sources_, input).get(), toCount(offset)};
  }

  [[nodiscard]] Sparse sparseOf(const Value& patch) const {
    const auto storedIn = [this](const Value& where) {
      return stored(where["input"].number(), where["offset"].number());
    };
    return {patch["count"].count(),        static_cast<ComponentType>(patch["indexType"].count()),
            storedIn(patch["indices"]),    storedIn(patch["values"]),
            patch["firstElement"].count(), patch["accessorCount"].count()};
  }

  std::span<const Value> inputs_;
  std::span<const Value> patches_;
  Buffer slab_;
  std::vector<std::unique_ptr<Source>> sources_;
  std::deque<Sparse> sparse_;
  std::vector<AccessorRead> reads_;
  std::vector<Value> arrays_;
};

const Operation decode("decodeAccessors",
                       [](const Value& request) -> Value { return Batch(request).decode(); });

}  // namespace
}  // namespace meshlode::addon
