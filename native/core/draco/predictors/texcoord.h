// Predicts that a triangle has the same shape in the texture as in space, which leaves one flag to say on
// which side of its known edge it lies.
#pragma once

#include <cmath>

#include "core/draco/predictors/vector.h"
#include "core/draco/traversal.h"

namespace meshlode::draco {

inline uint64_t floorOfRoot(uint64_t value) {
  uint64_t root =
      std::min<uint64_t>(static_cast<uint64_t>(std::sqrt(static_cast<double>(value))), UINT32_MAX);
  if (root * root > value) --root;
  return root < UINT32_MAX && (root + 1) * (root + 1) <= value ? root + 1 : root;
}

// The two places where the tip of a triangle may lie, mirrored in its known edge.
struct MirroredTips {
  [[nodiscard]] Vector on(bool side) const { return (side ? foot + sideways : foot - sideways) / divisor; }

  // Both are multiplied by `divisor`.
  Vector foot;
  Vector sideways;
  int64_t divisor;
};

// Where the shape of the triangle is of use, the prediction is choose(MirroredTips), and costs a flag.
template <typename Choose>
Vector predictTexCoord(uint32_t entry, Parallelogram around, const uint32_t* uvs, const uint32_t* positions,
                       const Choose& choose) {
  if (around.next >= entry) return entry == 0 ? Vector{} : Vector::at<2>(uvs, entry - 1);
  const Vector startUv = Vector::at<2>(uvs, around.next);
  if (around.previous >= entry) return startUv;
  const Vector edgeUv = Vector::at<2>(uvs, around.previous) - startUv;
  const Vector start = Vector::at<3>(positions, around.next);
  const Vector edge = Vector::at<3>(positions, around.previous) - start;
  const uint64_t edgeSquared = edge.dot(edge);
  const auto divisor = static_cast<int64_t>(edgeSquared);
  if (divisor <= 0 || (edgeUv.x | edgeUv.y) == 0) return startUv;

  // The tip's distances along the edge and away from it, each times the edge's length.
  const Vector tip = Vector::at<3>(positions, entry) - start;
  const uint64_t along = edge.dot(tip);
  const Vector height = tip - edge * along / divisor;
  const uint64_t away = floorOfRoot(height.dot(height) * edgeSquared);
  return choose(MirroredTips{startUv * edgeSquared + edgeUv * along, Vector{edgeUv.y, 0 - edgeUv.x, 0} * away,
                             divisor});
}

}  // namespace meshlode::draco
