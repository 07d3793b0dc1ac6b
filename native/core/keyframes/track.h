// The keyframes of one animation channel, and its value at any time, by appendix C of the glTF specification.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/accessor/component.h"

namespace meshlode::keyframes {

enum class Path : uint8_t { Translation, Rotation, Scale, Weights };
enum class Interpolation : uint8_t { Linear, Step, Cubic };

struct Track {
  Path path = Path::Translation;
  Interpolation interpolation = Interpolation::Linear;
  // The numbers in one value.
  size_t width = 3;
  // At least one, never falling.
  std::vector<float> times;
  // For each time a value, or if cubic an in-tangent, a value and an out-tangent. Integers are fractions
  // here.
  std::vector<float> values;
  // How the values are stored.
  ComponentType type = ComponentType::Float32;

  [[nodiscard]] size_t size() const { return times.size(); }
  [[nodiscard]] const float* value(size_t key) const {
    return &values[(interpolation == Interpolation::Cubic ? 3 * key + 1 : key) * width];
  }
};

// The value at the share `t` of the way from one value to another. Rotations take the shorter arc.
void blend(Path path, const float* from, const float* to, double t, std::span<double> result);

// Reads a track at times that never fall.
class Player {
 public:
  explicit Player(const Track& track) : track_(&track) {}

  // Outside the keyframes, the nearest one holds. Rotations come with unit length.
  void read(double time, std::span<double> result);

 private:
  const Track* track_;
  size_t key_ = 0;
};

}  // namespace meshlode::keyframes
