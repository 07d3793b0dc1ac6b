#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/meshopt/decode.h"
#include "core/meshopt/encode/batch.h"

namespace meshlode::addon {
namespace {

const Operation decodeMeshopt("decodeMeshopt", [](const Value& request) -> Value {
  const meshopt::View view{
      .mode = static_cast<meshopt::Mode>(request["mode"].count()),
      .filter = static_cast<meshopt::Filter>(request["filter"].count()),
      .count = request["count"].count(),
      .byteStride = request["byteStride"].count(),
  };
  return meshopt::decode(*sourceOf(request["input"]), view);
});

// A batch travels as a list of arrays and a table of numbers, which is quicker than an object for each.
// lib/native/meshopt.ts writes them in the order in which this reads them.
class MeshoptRequest {
 public:
  explicit MeshoptRequest(const Value& request)
      : arrays_(request["arrays"].list()), table_(request["table"].span<const int32_t>()) {}

  std::vector<meshopt::Primitive> primitives() {
    std::vector<meshopt::Primitive> all;
    while (!table_.empty()) all.push_back(primitive());
    return all;
  }

 private:
  meshopt::Primitive primitive() {
    const uint32_t mode = count();
    const uint32_t vertexCount = count();
    meshopt::Primitive result{topologyOf(mode, vertexCount, flag() ? take(arrays_) : Value()), {}};
    result.keepsOrder = flag();
    for (uint32_t streams = count(); streams > 0; --streams)
      checkCount(result.streams.emplace_back(stream()).values, result.topology);
    return result;
  }

  meshopt::Stream stream() {
    const uint32_t components = count();
    return {
        .values = attributeOf(take(arrays_).array(), components, flag()),
        .coding = {static_cast<meshopt::Filter>(count()), take(table_)},
        .use = flag() ? meshopt::Use::Packed : meshopt::Use::Vertices,
        .kind = count(),
        .period = count(),
        .isPositions = flag(),
        .isTarget = flag(),
    };
  }

  uint32_t count() { return static_cast<uint32_t>(take(table_)); }
  bool flag() { return take(table_) != 0; }

  template <typename T>
  static const T& take(std::span<const T>& rest) {
    if (rest.empty()) fail(ErrorCode::InvalidArgument, "the batch is cut off");
    return std::exchange(rest, rest.subspan(1)).front();
  }

  std::span<const Value> arrays_;
  std::span<const int32_t> table_;
};

Array<double> accessorTable(std::span<const meshopt::Accessor> accessors) {
  constexpr size_t kColumns = 13;
  Array<double> table(kColumns * accessors.size());
  double* to = table.data();
  for (const meshopt::Accessor& accessor : accessors) {
    *to++ = static_cast<double>(accessor.type);
    *to++ = static_cast<double>(accessor.count);
    *to++ = static_cast<double>(accessor.sparseCount);
    for (const auto& location : {accessor.values, accessor.sparseIndices}) {
      *to++ = location ? static_cast<double>(location->view) : -1;
      *to++ = location ? static_cast<double>(location->byteOffset) : 0;
    }
    to = std::ranges::copy(accessor.bounds, to).out;
  }
  return table;
}

const Operation encodeMeshopt("encodeMeshopt", [](const Value& request) -> Value {
  const auto version = static_cast<unsigned>(request["version"].count());
  meshopt::EncodedBatch batch = meshopt::encodeBatch(MeshoptRequest(request).primitives(), version);
  std::vector<Value> views;
  views.reserve(batch.views.size());
  for (auto& [layout, use, isCompressed, bytes] : batch.views) {
    views.push_back(Value::object({
        {"mode", static_cast<int>(layout.mode)},
        {"filter", static_cast<int>(layout.filter)},
        {"count", layout.count},
        {"byteStride", layout.byteStride},
        {"use", static_cast<int>(use)},
        {"isCompressed", isCompressed},
        {"bytes", std::move(bytes)},
    }));
  }
  return Value::object({{"accessors", accessorTable(batch.accessors)}, {"views", std::move(views)}});
});

}  // namespace
}  // namespace meshlode::addon
