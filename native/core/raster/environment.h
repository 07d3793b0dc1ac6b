// White light from all around, blurred beforehand for each roughness (Karis, "Real Shading in Unreal Engine
// 4", 2013), so that lighting a surface takes a look or two into a cube map.
#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <vector>

#include "core/mesh/vector.h"

namespace meshlode::raster {

// The outer texels of a face lie on the edges of the cube, so that faces meet without a seam.
struct CubeMap {
  // `direction` must be finite and not zero.
  [[nodiscard]] float at(mesh::Vec3 direction) const;

  size_t side = 0;
  std::vector<float> texels{};
};

class Environment {
 public:
  // The radiance that comes from a unit direction.
  using Radiance = std::function<float(mesh::Vec3)>;

  explicit Environment(const Radiance& radiance);

  // What a mirror of this roughness, from 0 to 1, gathers around `direction`.
  [[nodiscard]] float reflection(mesh::Vec3 direction, float roughness) const;

  // What a matte white surface gives back.
  [[nodiscard]] float diffuse(mesh::Vec3 normal) const { return levels_.back().at(normal); }

 private:
  // For evenly spaced roughnesses.
  std::array<CubeMap, 9> levels_;
};

// A white room with six lamps, with +Y up. It is made on first use, and kept.
const Environment& studio();

}  // namespace meshlode::raster
