#include "core/deform/deform.h"

#include <algorithm>
#include <optional>

#include "core/accessor/convert.h"
#include "core/runtime/error.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::deform {
namespace {

using mesh::Attribute;
using mesh::Role;

constexpr size_t kMostComponents = 16;

void checkComponents(const Attribute& attribute, size_t least, size_t most) {
  if (attribute.components >= least && attribute.components <= most) return;
  fail(ErrorCode::InvalidArgument, "expected an attribute of ", least, " to ", most, " components, not ",
       attribute.components);
}

void checkShapes(std::span<const Stream> streams, const Skin* skin) {
  for (const Stream& stream : streams) {
    const bool isFixed = stream.role == Role::Fixed;
    checkComponents(stream.base, isFixed ? 1 : 3, isFixed ? kMostComponents : 4);
    for (const Displacement& displacement : stream.displacements)
      checkComponents(displacement.values, 1, kMostComponents);
  }
  if (skin == nullptr) return;
  if (skin->sets.empty()) fail(ErrorCode::InvalidArgument, "a skin needs joints and weights");
  for (const JointSet& set : skin->sets) {
    checkComponents(set.joints, 4, 4);
    checkComponents(set.weights, 4, 4);
  }
}

void displace(std::span<float> values, size_t components, const Attribute& offsets, float weight) {
  std::array<float, kBlockVertices * kMostComponents> converted;
  const auto* floats = reinterpret_cast<const float*>(offsets.data);
  if (offsets.type != ComponentType::Float32) {
    convertToFloat(offsets.bytes(), offsets.type, offsets.normalized,
                   std::span(converted).first(offsets.count * offsets.components));
    floats = converted.data();
  }
  if (offsets.components == components) {
    for (size_t at = 0; at < values.size(); ++at) values[at] += floats[at] * weight;
    return;
  }
  const size_t shared = std::min(components, offsets.components);
  for (size_t vertex = 0; vertex < offsets.count; ++vertex) {
    for (size_t k = 0; k < shared; ++k)
      values[vertex * components + k] += floats[vertex * offsets.components + k] * weight;
  }
}

void normalizeAll(std::span<float> values, size_t components) {
  for (size_t at = 0; at < values.size(); at += components)
    mesh::storeFloats(&values[at], mesh::normalize({values[at], values[at + 1], values[at + 2]}));
}

void deformBlock(const Stream& stream, const std::optional<SkinBlock>& skin, size_t begin, size_t end,
                 std::span<float> all) {
  const Attribute base = stream.base.slice(begin, end);
  const std::span<float> values = all.subspan(begin * base.components, base.count * base.components);
  convertToFloat(base.bytes(), base.type, base.normalized, values);
  for (const auto& [offsets, weight] : stream.displacements)
    displace(values, base.components, offsets.slice(begin, end), weight);
  if (stream.clamped) {
    for (float& value : values) value = std::clamp(value, 0.0F, 1.0F);
  }
  if (stream.role == Role::Fixed) return;
  if (skin) return skin->apply(stream.role, values, base.components);
  if (stream.role != Role::Position) normalizeAll(values, base.components);
}

}  // namespace

std::vector<Array<float>> deformVertices(size_t vertexCount, std::span<const Stream> streams,
                                         const Skin* skin) {
  checkShapes(streams, skin);
  std::vector<Array<float>> results;
  results.reserve(streams.size());
  for (const Stream& stream : streams)
    results.emplace_back(checkedMultiply(vertexCount, stream.base.components));

  parallelRanges(vertexCount, mesh::kGrain, [&](size_t first, size_t last) {
    std::optional<SkinBlock> block;
    for (size_t begin = first; begin < last; begin += kBlockVertices) {
      checkpoint();
      const size_t end = std::min(last, begin + kBlockVertices);
      if (skin != nullptr) block.emplace(*skin, begin, end);
      for (size_t i = 0; i < streams.size(); ++i)
        deformBlock(streams[i], block, begin, end, results[i].span());
    }
  });
  return results;
}

}  // namespace meshlode::deform
