// From the attributes of KHR_gaussian_splatting back to the values of a PLY file: see
// core/formats/ply/splats.h.
#pragma once

#include "core/formats/ply/splats.h"
#include "core/formats/write/instance.h"

namespace meshlode::formats {

inline constexpr size_t kMaxHarmonics = 16;

// The splats of one instance, in world space. They follow the matrix as far as it turns, mirrors and scales
// evenly.
class SplatInstance {
 public:
  SplatInstance(const Instance& instance, const mesh::Matrix& matrix);

  [[nodiscard]] std::array<float, kStoredShapeSize> shape(size_t splat) const;
  [[nodiscard]] float harmonic(size_t splat, size_t number, size_t channel) const;

 private:
  using Quaternion = std::array<double, 4>;

  const Instance& instance_;
  bool moves_;
  double logScale_ = 0;
  // It starts with w.
  Quaternion turn_{1, 0, 0, 0};
  // How much of each old harmonic goes into each new one.
  std::array<std::array<double, kMaxHarmonics>, kMaxHarmonics> mix_{};
};

}  // namespace meshlode::formats
