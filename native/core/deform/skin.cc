#include "core/deform/skin.h"

#include <algorithm>
#include <limits>

#include "core/accessor/convert.h"
#include "core/deform/lanes.h"
#include "core/runtime/error.h"

namespace meshlode::deform {
namespace {

using mesh::kMatrixSize;
using mesh::Role;

constexpr size_t kSetSize = 4;

// A private copy, so that a joint stays as it was checked.
using SetValues = std::array<float, kBlockVertices * kSetSize>;

void readSet(const mesh::Attribute& attribute, size_t begin, size_t count, bool normalized, SetValues& into) {
  convertToFloat(attribute.slice(begin, begin + count).bytes(), attribute.type, normalized,
                 std::span(into).first(count * kSetSize));
}

// Joints travel as floats, which count exactly this far.
float jointLimit(const Skin& skin) {
  return static_cast<float>(std::min(skin.matrices.size() / kMatrixSize, size_t{1} << 24));
}

[[noreturn]] void refuseJoint(const Skin& skin, size_t vertex, float joint) {
  const auto number = joint >= 0 && joint < 1e18F ? static_cast<int64_t>(joint) : int64_t{-1};
  fail(ErrorCode::IndexOutOfRange, "vertex ", vertex, " is bound to joint ", number, ", but the skin has ",
       skin.matrices.size() / kMatrixSize);
}

template <typename Lanes>
void blend(const Skin& skin, const JointSet& set, size_t begin, size_t count, float* sums) {
  SetValues joints;
  SetValues weights;
  readSet(set.joints, begin, count, false, joints);
  readSet(set.weights, begin, count, set.weights.normalized, weights);
  const float limit = jointLimit(skin);
  const float* const matrices = skin.matrices.data();
  for (size_t vertex = 0; vertex < count; ++vertex, sums += kMatrixSize) {
    // A local, so that it can stay in registers.
    std::array<float, kMatrixSize> sum{};
    std::copy_n(sums, kMatrixSize, sum.begin());
    for (size_t at = vertex * kSetSize; at < (vertex + 1) * kSetSize; ++at) {
      const float weight = weights[at];
      const float joint = joints[at];
      if (!(weight > 0 && weight <= std::numeric_limits<float>::max())) continue;
      if (!(joint >= 0 && joint < limit)) refuseJoint(skin, begin + vertex, joint);
      const float* const matrix = matrices + static_cast<uint32_t>(joint) * kMatrixSize;
      for (size_t k = 0; k < kMatrixSize; k += kWidth<Lanes>) addScaled(&sum[k], matrix + k, Lanes(weight));
    }
    std::copy_n(sum.begin(), kMatrixSize, sums);
  }
}

template <typename Lanes>
Vector<Lanes> combine(const Vector<Lanes>& a, const Vector<Lanes>& b, const Vector<Lanes>& c,
                      const Vector<Lanes>& by) {
  return {a.x * by.x + b.x * by.y + c.x * by.z, a.y * by.x + b.y * by.y + c.y * by.z,
          a.z * by.x + b.z * by.y + c.z * by.z, by.w};
}

template <typename Lanes>
Vector<Lanes> cross(const Vector<Lanes>& a, const Vector<Lanes>& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x, a.w};
}

template <typename Lanes>
Vector<Lanes> withLength(Lanes length, const Vector<Lanes>& a, const Vector<Lanes>& fallback) {
  const Lanes size = squareRoot(a.x * a.x + a.y * a.y + a.z * a.z);
  const Lanes factor = length / size;
  return {unlessZero(size, a.x * factor, fallback.x), unlessZero(size, a.y * factor, fallback.y),
          unlessZero(size, a.z * factor, fallback.z), a.w};
}

// Moves the elements of the vertices from `first` up to `end`, which are a multiple of kWidth.
template <typename Lanes>
void move(Role role, const float* matrices, float handedness, float* values, size_t components, size_t first,
          size_t end) {
  for (size_t vertex = first; vertex < end; vertex += kWidth<Lanes>) {
    const float* const matrix = matrices + vertex * kMatrixSize;
    const auto x = loadVector<Lanes>(matrix, kMatrixSize);
    const auto y = loadVector<Lanes>(matrix + 4, kMatrixSize);
    const auto z = loadVector<Lanes>(matrix + 8, kMatrixSize);
    float* const element = values + vertex * components;
    const auto value = loadVector<Lanes>(element, components);
    Vector<Lanes> moved = role == Role::Normal ? combine(cross(y, z), cross(z, x), cross(x, y), value)
                                               : combine(x, y, z, value);
    if (role == Role::Position) {
      const auto offset = loadVector<Lanes>(matrix + 12, kMatrixSize);
      const Lanes share = Lanes(1.0F) / offset.w;
      moved = {(moved.x + offset.x) * share, (moved.y + offset.y) * share, (moved.z + offset.z) * share,
               moved.w};
    } else {
      moved = withLength(Lanes(role == Role::Normal ? handedness : 1.0F), moved, value);
      if (components == 4) moved.w = moved.w * Lanes(handedness);
    }
    storeVector(element, components, moved);
  }
}

bool usesVectors() { return simdLevel() != SimdLevel::Scalar; }

}  // namespace

SkinBlock::SkinBlock(const Skin& skin, size_t begin, size_t end)
    : count_(end - begin), handedness_(skin.mirrors ? -1.0F : 1.0F) {
  for (const JointSet& set : skin.sets) {
    if (usesVectors()) {
      blend<WidestLanes>(skin, set, begin, count_, matrices_.data());
    } else {
      blend<float>(skin, set, begin, count_, matrices_.data());
    }
  }
  bindUnweighted(skin, begin);
}

void SkinBlock::bindUnweighted(const Skin& skin, size_t begin) {
  for (size_t vertex = 0; vertex < count_; ++vertex) {
    float* const matrix = &matrices_[vertex * kMatrixSize];
    if (matrix[kMatrixSize - 1] >= std::numeric_limits<float>::min()) continue;
    SetValues joints;
    readSet(skin.sets.front().joints, begin + vertex, 1, false, joints);
    if (!(joints[0] >= 0 && joints[0] < jointLimit(skin))) refuseJoint(skin, begin + vertex, joints[0]);
    std::copy_n(&skin.matrices[static_cast<size_t>(joints[0]) * kMatrixSize], kMatrixSize, matrix);
  }
}

void SkinBlock::apply(Role role, std::span<float> values, size_t components) const {
  // The vectors reach into the next vertex, so the last one is never theirs.
  const size_t wide = usesVectors() ? (count_ - 1) / kWidth<WidestLanes> * kWidth<WidestLanes> : 0;
  move<WidestLanes>(role, matrices_.data(), handedness_, values.data(), components, 0, wide);
  move<float>(role, matrices_.data(), handedness_, values.data(), components, wide, count_);
}

}  // namespace meshlode::deform
