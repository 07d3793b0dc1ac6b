// Normals are points on an octahedron that is unfolded into a square: the half with x >= 0 is the diamond in
// the middle, and the other half makes the corners.
// Meyer and others, "On floating-point normal vectors", 2010.
#pragma once

#include <cmath>
#include <cstdlib>

#include "core/draco/predictors/vector.h"
#include "core/draco/traversal.h"

namespace meshlode::draco {

class Octahedron {
 public:
  // Measured from the centre of the square.
  struct Point {
    int32_t s;
    int32_t t;
  };

  // The square has `period` points along a side: 2^bits - 1.
  explicit Octahedron(int32_t period) : period_(period), radius_(period / 2) {}

  // The encoder moves the prediction into the diamond, turns it to the lower left quadrant, and takes the
  // correction there. Turning the correction back instead comes to the same.
  [[nodiscard]] Point correct(Point predicted, const uint32_t* correction) const {
    const Mask outside = isNegative(radius_ - std::abs(predicted.s) - std::abs(predicted.t));
    const auto [s, t] = mirrorIf(outside, predicted);
    const Mask flipS = isNegative(isNegative(t) - s);
    const Mask flipT = isNegative(isNegative(-s) - t);
    const int32_t first = static_cast<int32_t>(correction[0]) & period_;
    const int32_t second = static_cast<int32_t>(correction[1]) & period_;
    const Mask swap = flipS ^ flipT;
    return mirrorIf(outside, {wrap(s + negateIf(flipS, choose(swap, second, first))),
                              wrap(t + negateIf(flipT, choose(swap, first, second)))});
  }

  // The inverse of `correct`. Returns the length of the correction, as |s| + |t|.
  int32_t findCorrection(Point predicted, Point actual, uint32_t* correction) const {
    const Mask outside = isNegative(radius_ - std::abs(predicted.s) - std::abs(predicted.t));
    const auto [s, t] = mirrorIf(outside, predicted);
    const Point target = mirrorIf(outside, actual);
    const Mask flipS = isNegative(isNegative(t) - s);
    const Mask flipT = isNegative(isNegative(-s) - t);
    const int32_t alongS = negateIf(flipS, wrap(target.s - s));
    const int32_t alongT = negateIf(flipT, wrap(target.t - t));
    const Mask swap = flipS ^ flipT;
    const auto positive = [this](int32_t value) {
      return static_cast<uint32_t>(value + (isNegative(value) & period_));
    };
    correction[0] = positive(choose(swap, alongT, alongS));
    correction[1] = positive(choose(swap, alongS, alongT));
    return std::abs(alongS) + std::abs(alongT);
  }

  [[nodiscard]] int32_t radius() const { return radius_; }
  // What the first normal is predicted to be, where each is predicted by the one before.
  [[nodiscard]] Point corner() const { return {-radius_, -radius_}; }

  [[nodiscard]] Point load(const uint32_t* value) const {
    return {static_cast<int32_t>(value[0]) - radius_, static_cast<int32_t>(value[1]) - radius_};
  }

  void store(Point point, uint32_t* value) const {
    value[0] = static_cast<uint32_t>(point.s + radius_);
    value[1] = static_cast<uint32_t>(point.t + radius_);
  }

  // Where the direction, or its reverse, meets the octahedron.
  [[nodiscard]] Point project(Vector direction, bool reversed) const {
    constexpr int64_t kLongest = int64_t{1} << 29;
    if (const int64_t length = taxicabLength(direction); length > kLongest)
      direction = direction / (length / kLongest);
    const int64_t wideX = static_cast<int32_t>(direction.x);
    const int64_t wideY = static_cast<int32_t>(direction.y);
    const int64_t wideZ = static_cast<int32_t>(direction.z);
    const int64_t length = std::abs(wideX) + std::abs(wideY) + std::abs(wideZ);
    const int32_t x = length == 0 ? radius_ : static_cast<int32_t>(wideX * radius_ / length);
    const int32_t y = length == 0 ? 0 : static_cast<int32_t>(wideY * radius_ / length);
    const int32_t z = negateIf(isNegative(static_cast<int32_t>(wideZ)), radius_ - std::abs(x) - std::abs(y));
    const Mask reverse = -static_cast<Mask>(reversed);
    return unfold(negateIf(reverse, x), negateIf(reverse, y), negateIf(reverse, z));
  }

  // The point nearest to a finite direction of any length.
  [[nodiscard]] Point nearest(double x, double y, double z) const {
    const double length = std::abs(x) + std::abs(y) + std::abs(z);
    const double scale = radius_ / length;
    const auto round = [&](double part, int32_t most) {
      const double size = std::abs(part) * scale + 0.5;
      return negateIf(-static_cast<Mask>(part < 0), size < most ? static_cast<int32_t>(size) : most);
    };
    if (!(length > 0)) return {0, 0};
    const int32_t wholeY = round(y, radius_);
    const int32_t wholeZ = round(z, radius_ - std::abs(wholeY));
    const int32_t wholeX = radius_ - std::abs(wholeY) - std::abs(wholeZ);
    return unfold(negateIf(-static_cast<Mask>(x < 0), wholeX), wholeY, wholeZ);
  }

 private:
  // All ones or all zeros. Noisy normals make every test here a coin toss, so none of them is a branch.
  using Mask = int32_t;

  static constexpr Mask isNegative(int32_t value) { return value >> 31; }
  static constexpr int32_t negateIf(Mask mask, int32_t value) { return (value ^ mask) - mask; }
  static constexpr int32_t choose(Mask mask, int32_t yes, int32_t no) { return no ^ ((yes ^ no) & mask); }

  // Saturates.
  static int64_t taxicabLength(Vector vector) {
    uint64_t sum = 0;
    for (const uint64_t part : {vector.x, vector.y, vector.z}) {
      sum = std::min<uint64_t>(sum + std::min(part, 0 - part), INT64_MAX);
    }
    return static_cast<int64_t>(sum);
  }

  [[nodiscard]] Point unfold(int32_t x, int32_t y, int32_t z) const {
    const Mask behind = isNegative(x);
    int32_t s = choose(behind, negateIf(isNegative(y), radius_ - std::abs(z)), y);
    int32_t t = choose(behind, negateIf(isNegative(z), radius_ - std::abs(y)), z);
    // The two halves of each side of the square are one edge of the octahedron, and all corners one point.
    const bool onSide = std::abs(s) == radius_;
    const bool onTopOrBottom = std::abs(t) == radius_;
    if (onSide && onTopOrBottom) return {radius_, radius_};
    if (onSide) t = s < 0 ? -std::abs(t) : std::abs(t);
    if (onTopOrBottom) s = t < 0 ? -std::abs(s) : std::abs(s);
    return {s, t};
  }

  // Swaps the diamond and the corners.
  [[nodiscard]] Point mirrorIf(Mask mask, Point point) const {
    const auto [s, t] = point;
    return {choose(mask, negateIf(isNegative(s + isNegative(t)), radius_ - std::abs(t)), s),
            choose(mask, negateIf(isNegative(t + isNegative(s)), radius_ - std::abs(s)), t)};
  }

  [[nodiscard]] int32_t wrap(int32_t value) const {
    return value - (isNegative(radius_ - value) & period_) + (isNegative(value + radius_) & period_);
  }

  int32_t period_;
  int32_t radius_;
};

// The direction that is predicted for a vertex is the sum of these over its faces. It is weighted by area,
// and the same whichever corner comes first.
inline Vector faceNormal(const MeshContext& mesh, uint32_t first, uint32_t second, uint32_t third) {
  const auto position = [&](uint32_t entry) { return Vector::at<3>(mesh.positions, entry); };
  return (position(second) - position(first)).cross(position(third) - position(first));
}

}  // namespace meshlode::draco
