// The vertices that some of a primitive's indices use. The other side is lib/native/windows.ts.
#include <algorithm>

#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/accessor/indices.h"
#include "core/mesh/partition.h"

namespace meshlode::addon {
namespace {

const Operation rebase("rebaseIndices", [](const Value& request) -> Value {
  const ArrayValue& indices = request["indices"].array();
  const IndexRange range = rangeOfIndices(indices.bytes, indices.type);
  const uint64_t count = uint64_t{range.largest} - range.smallest + 1;
  if (count > request["widest"].count()) return {};
  Array<uint32_t> rebased(indices.bytes.size() / sizeOf(indices.type));
  subtractFromIndices(indices.bytes, indices.type, range.smallest, rebased.span());
  return Value::object({{"start", range.smallest}, {"count", count}, {"indices", std::move(rebased)}});
});

const Operation findUsedVertices("findUsedVertices", [](const Value& request) -> Value {
  const size_t vertexCount = request["vertexCount"].count();
  const size_t width = std::max<size_t>(request["width"].count(), 1);
  Array<uint32_t> indices = topologyOf(0, vertexCount, request["indices"]).copyIndices();
  Array<uint32_t> picks = mesh::compactVertices(indices.span());
  std::vector<bool> isUsed(divideRoundingUp(vertexCount, width));
  for (const uint32_t vertex : picks) isUsed[vertex / width] = true;
  std::vector<Value> starts;
  for (size_t window = 0; window < isUsed.size(); ++window) {
    if (isUsed[window]) starts.emplace_back(window * width);
  }
  return Value::object(
      {{"picks", std::move(picks)}, {"indices", std::move(indices)}, {"starts", std::move(starts)}});
});

const Operation pickVertices("pickVertices", [](const Value& request) -> Value {
  const mesh::Attribute window = attributeOf(request["from"]);
  const std::span<const uint32_t> picks = request["picks"].span<const uint32_t>();
  const MutableBytes into = request["into"].array().bytes;
  if (into.size() != picks.size() * window.elementBytes())
    fail(ErrorCode::InvalidArgument, "expected room for each pick");
  gatherFromWindow(window, request["start"].count(), picks, into);
  return {};
});

}  // namespace
}  // namespace meshlode::addon
