// A byte of flags, four matrices of signed bytes, then vertices. The scalar and the vector kernels must agree
// on every input.
#include "core/deform/deform.h"

#include <utility>
#include <vector>

#include "core/runtime/simd.h"
#include "fuzz/target.h"

using namespace meshlode;

namespace {

constexpr size_t kJoints = 4;
constexpr size_t kMatrixBytes = 12;
constexpr size_t kHeadBytes = 1 + kJoints * kMatrixBytes;
// A position, its offset, a normal, a tangent, joints and weights; each for all vertices in turn.
constexpr size_t kVertexBytes = 3 + 3 + 3 + 4 + 4 + 4;

std::vector<float> matricesOf(const uint8_t* bytes) {
  std::vector<float> matrices;
  for (size_t at = 0; at < kJoints * kMatrixBytes; ++at) {
    matrices.push_back(static_cast<float>(static_cast<int8_t>(bytes[at])) / 7);
    if (at % 3 == 2) matrices.push_back(at % kMatrixBytes == kMatrixBytes - 1 ? 1 : 0);
  }
  return matrices;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size < kHeadBytes) return 0;
  const size_t count = (size - kHeadBytes) / kVertexBytes;
  const uint8_t* next = data + kHeadBytes;
  const auto take = [&](ComponentType type, size_t components) {
    return mesh::Attribute{std::exchange(next, next + count * components), count, type, components, true};
  };
  const std::vector<deform::Stream> streams{
      {take(ComponentType::Int8, 3), mesh::Role::Position, false, {{take(ComponentType::Int8, 3), 0.3F}}},
      {take(ComponentType::Int8, 3), mesh::Role::Normal},
      {take(ComponentType::Int8, 4), mesh::Role::Tangent},
  };
  const std::vector<float> matrices = matricesOf(data + 1);
  const deform::Skin skin{
      {{take(ComponentType::Uint8, 4), take(ComponentType::Uint8, 4)}}, matrices, (data[0] & 1) != 0};

  const auto deformWith = [&](SimdLevel level) {
    std::vector<float> all;
    capSimdLevel(level);
    fuzz::run([&] {
      for (const Array<float>& values : deform::deformVertices(count, streams, &skin))
        all.insert(all.end(), values.begin(), values.end());
    });
    return all;
  };
  if (deformWith(SimdLevel::Scalar) != deformWith(SimdLevel::Vector256)) std::abort();
  return 0;
}
