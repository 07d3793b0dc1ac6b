#include "core/keyframes/track.h"

#include <algorithm>
#include <cmath>

namespace meshlode::keyframes {
namespace {

// Above this cosine, a straight blend is within a millionth of a radian of the arc.
constexpr double kNearlyParallel = 0.9998;

void makeUnit(std::span<double> q) {
  const double size = std::sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
  const double factor = size > 0 ? 1 / size : 0;
  for (double& component : q) component *= factor;
  if (factor == 0) q[3] = 1;
}

// `from` is a value, which its out-tangent, and the next in-tangent and value follow.
void followSpline(const float* from, double t, double duration, std::span<double> result) {
  const size_t width = result.size();
  const double arrived = t * t * (3 - 2 * t);
  const double leaving = duration * t * (t - 1) * (t - 1);
  const double arriving = duration * t * t * (t - 1);
  for (size_t k = 0; k < width; ++k) {
    result[k] = (1 - arrived) * from[k] + leaving * from[width + k] + arriving * from[2 * width + k] +
                arrived * from[3 * width + k];
  }
}

}  // namespace

void blend(Path path, const float* from, const float* to, double t, std::span<double> result) {
  double ofFrom = 1 - t;
  double ofTo = t;
  if (path == Path::Rotation) {
    double cosine = 0;
    for (size_t k = 0; k < 4; ++k) cosine += double{from[k]} * to[k];
    if (t > 0 && std::abs(cosine) < kNearlyParallel) {
      // Not divided by the sine of the angle, since the result is normalised.
      const double angle = std::acos(std::abs(cosine));
      ofFrom = std::sin(angle * (1 - t));
      ofTo = std::sin(angle * t);
    }
    ofTo = std::copysign(ofTo, cosine);
  }
  for (size_t k = 0; k < result.size(); ++k) result[k] = ofFrom * from[k] + ofTo * to[k];
  if (path == Path::Rotation) makeUnit(result);
}

void Player::read(double time, std::span<double> result) {
  const Track& track = *track_;
  while (key_ + 1 < track.size() && track.times[key_ + 1] <= time) ++key_;
  const float* const value = track.value(key_);
  if (track.interpolation == Interpolation::Step || time <= track.times[key_] || key_ + 1 == track.size())
    return blend(track.path, value, value, 0, result);
  const double duration = double{track.times[key_ + 1]} - track.times[key_];
  const double t = (time - track.times[key_]) / duration;
  if (track.interpolation == Interpolation::Linear)
    return blend(track.path, value, track.value(key_ + 1), t, result);
  followSpline(value, t, duration, result);
  if (track.path == Path::Rotation) makeUnit(result);
}

}  // namespace meshlode::keyframes
