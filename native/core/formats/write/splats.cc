#include "core/formats/write/splats.h"

#include <numbers>

namespace meshlode::formats {
namespace {

using Harmonics = std::array<double, kMaxHarmonics>;

// The real spherical harmonics with the Condon-Shortley phase, as KHR_gaussian_splatting lists them.
Harmonics harmonicsAt(Vec3 direction) {
  const auto [x, y, z] = direction;
  const double ring = x * x + y * y;
  return {kHarmonicZero,
          -0.4886025119029199 * y,
          0.4886025119029199 * z,
          -0.4886025119029199 * x,
          1.092548430592079 * x * y,
          -1.092548430592079 * y * z,
          0.3153915652525200 * (2 * z * z - ring),
          -1.092548430592079 * x * z,
          0.5462742152960395 * (x * x - y * y),
          -0.5900435899266435 * y * (3 * x * x - y * y),
          2.890611442640554 * x * y * z,
          -0.4570457994644657 * y * (4 * z * z - ring),
          0.3731763325901154 * z * (2 * z * z - 3 * ring),
          -0.4570457994644657 * x * (4 * z * z - ring),
          1.445305721320277 * z * (x * x - y * y),
          -0.5900435899266435 * x * (x * x - 3 * y * y)};
}

// The harmonics are orthonormal, so the share of one in another is the integral of their product over the
// sphere. Four Gauss-Legendre latitudes and seven meridians integrate products up to degree 6 exactly.
std::array<Harmonics, kMaxHarmonics> mixOf(const mesh::Matrix& orthonormal) {
  constexpr std::array kHeights{0.3399810435848563, -0.3399810435848563, 0.8611363115940526,
                                -0.8611363115940526};
  constexpr std::array kWeights{0.6521451548625461, 0.6521451548625461, 0.3478548451374538,
                                0.3478548451374538};
  constexpr int kMeridians = 7;
  constexpr double kStep = 2 * std::numbers::pi / kMeridians;
  std::array<Harmonics, kMaxHarmonics> mix{};
  for (size_t latitude = 0; latitude < kHeights.size(); ++latitude) {
    const double radius = std::sqrt(1 - kHeights[latitude] * kHeights[latitude]);
    for (int meridian = 0; meridian < kMeridians; ++meridian) {
      const Vec3 direction{radius * std::cos(meridian * kStep), radius * std::sin(meridian * kStep),
                           kHeights[latitude]};
      const Harmonics before = harmonicsAt(direction);
      const Harmonics after = harmonicsAt(orthonormal.direction(direction));
      for (size_t to = 0; to < kMaxHarmonics; ++to) {
        for (size_t from = 0; from < kMaxHarmonics; ++from)
          mix[to][from] += kWeights[latitude] * kStep * after[to] * before[from];
      }
    }
  }
  return mix;
}

// Each row is the quaternion times four times one of its components. The largest loses least (Shepperd,
// "Quaternion from rotation matrix", 1978).
std::array<double, 4> quaternionOf(Vec3 x, Vec3 y, Vec3 z) {
  const std::array<std::array<double, 4>, 4> rows{{{1 + x.x + y.y + z.z, y.z - z.y, z.x - x.z, x.y - y.x},
                                                   {y.z - z.y, 1 + x.x - y.y - z.z, x.y + y.x, z.x + x.z},
                                                   {z.x - x.z, x.y + y.x, 1 - x.x + y.y - z.z, y.z + z.y},
                                                   {x.y - y.x, z.x + x.z, y.z + z.y, 1 - x.x - y.y + z.z}}};
  size_t best = 0;
  for (size_t row = 1; row < 4; ++row) best = rows[row][row] > rows[best][best] ? row : best;
  std::array<double, 4> quaternion = rows[best];
  for (double& component : quaternion) component /= 2 * std::sqrt(rows[best][best]);
  return quaternion;
}

float finiteLog(double value) { return static_cast<float>(std::log(std::max(value, 1e-38))); }

}  // namespace

SplatInstance::SplatInstance(const Instance& instance, const mesh::Matrix& matrix)
    : instance_(instance), moves_(!(mesh::Matrix{matrix.x, matrix.y, matrix.z} == mesh::Matrix{})) {
  if (!moves_) return;
  logScale_ = finiteLog(std::cbrt(std::abs(dot(matrix.x, cross(matrix.y, matrix.z)))));
  const double side = matrix.mirrors() ? -1 : 1;
  const Vec3 x = normalize(matrix.x, {1, 0, 0});
  const Vec3 y = normalize(matrix.y - x * dot(matrix.y, x), {0, 1, 0});
  const Vec3 z = cross(x, y) * side;
  mix_ = mixOf({x, y, z});
  // An ellipsoid is its own image in its centre, which makes a mirroring a turn.
  turn_ = quaternionOf(x * side, y * side, z * side);
}

std::array<float, kStoredShapeSize> SplatInstance::shape(size_t splat) const {
  std::array<float, kStoredShapeSize> shape{};
  if (!instance_.storedSplats().empty()) {
    std::copy_n(&instance_.storedSplats()[shape.size() * splat], shape.size(), shape.begin());
  } else {
    shape[kLogitOpacity] = logitOf(instance_.other(kOpacitySlot, splat, 0));
    for (size_t at = 0; at < 3; ++at)
      shape[kLogScale + at] = finiteLog(instance_.other(kScaleSlot, splat, at));
    for (size_t at = 0; at < 4; ++at)
      shape[kRotationWxyz + at] = instance_.other(kRotationSlot, splat, (at + 3) % 4);
  }
  if (!moves_) return shape;
  for (size_t at = 0; at < 3; ++at) shape[kLogScale + at] += static_cast<float>(logScale_);
  const double w = shape[kRotationWxyz];
  const Vec3 axis = tripleAt(&shape[kRotationWxyz + 1], 0);
  const Vec3 turnAxis{turn_[1], turn_[2], turn_[3]};
  shape[kRotationWxyz] = static_cast<float>(turn_[0] * w - dot(turnAxis, axis));
  storeFloats(&shape[kRotationWxyz + 1], axis * turn_[0] + turnAxis * w + cross(turnAxis, axis));
  return shape;
}

float SplatInstance::harmonic(size_t splat, size_t number, size_t channel) const {
  if (!moves_) return instance_.other(kHarmonicsSlot + number, splat, channel);
  const size_t degree = degreeOf(number);
  double sum = 0;
  for (size_t from = degree * degree; from < (degree + 1) * (degree + 1); ++from)
    sum += mix_[number][from] * instance_.other(kHarmonicsSlot + from, splat, channel);
  return static_cast<float>(sum);
}

}  // namespace meshlode::formats
