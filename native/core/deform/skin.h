// Linear blend skinning (Magnenat-Thalmann et al., 1988), a block of vertices at a time.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/mesh/transform.h"

namespace meshlode::deform {

// Few enough that the block's matrices stay in the first-level cache.
inline constexpr size_t kBlockVertices = 256;

// Four joints for each vertex, and their weights. Any component type will do.
struct JointSet {
  mesh::Attribute joints;
  mesh::Attribute weights;
};

struct Skin {
  // At least one.
  std::vector<JointSet> sets;
  // 16 column-major numbers for each joint, with a last row of 0 0 0 1.
  std::span<const float> matrices;
  // Whether the caller flips the winding. Normals and the handedness of tangents then follow.
  bool mirrors = false;
};

// The blended matrices of up to kBlockVertices vertices. Weights count as shares of their sum, and those that
// are not positive do not count. A vertex with none follows its first joint.
class SkinBlock {
 public:
  // Throws IndexOutOfRange if a weight belongs to a joint that the skin lacks.
  SkinBlock(const Skin& skin, size_t begin, size_t end);

  // Moves the block's elements, of 3 or 4 components, in place. Normals take the inverse transpose.
  // Directions come out with unit length, or unchanged if they are flattened away.
  void apply(mesh::Role role, std::span<float> values, size_t components) const;

 private:
  void bindUnweighted(const Skin& skin, size_t begin);

  // The last number of each is the sum of its weights.
  alignas(16) std::array<float, kBlockVertices * mesh::kMatrixSize> matrices_{};
  size_t count_;
  float handedness_;
};

}  // namespace meshlode::deform
