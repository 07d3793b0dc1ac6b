#include "core/keyframes/storage.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "core/accessor/convert.h"
#include "core/precision/filtered.h"
#include "core/precision/spread.h"

namespace meshlode::keyframes {
namespace {

constexpr int kLeastBits = 8;
// With more, two codes could give the same integers.
constexpr int kMostBits = 15;
// The filter turns a rotation by up to about this, halved for each bit.
constexpr double kAngleWithoutBits = 3;

bool survivesFilter(std::span<const int16_t> rotations, int bits) {
  mesh::Attribute attribute = mesh::Attribute::of(rotations, 4);
  attribute.normalized = true;
  return std::ranges::equal(
      rotations,
      precision::throughFilter(attribute, {meshopt::Filter::Quaternion, bits}).as<const int16_t>());
}

double fullScaleOf(ComponentType type) {
  return withComponent(type, []<typename T>(T) {
    return std::is_integral_v<T> ? static_cast<double>(std::numeric_limits<T>::max()) : 1.0;
  });
}

// The step of the grid that the values lie on, near enough.
double stepOf(const Track& track) {
  if (track.type == ComponentType::Float32)
    return precision::spreadOf(mesh::Attribute::of(std::span(track.values))).binaryStep;
  if (track.path != Path::Rotation || track.type != ComponentType::Int16) return 1 / fullScaleOf(track.type);
  const Buffer stored = storedValues(track);
  const int bits = quaternionBits(stored.as<const int16_t>().first(4 * std::min<size_t>(track.size(), 8)));
  return std::numbers::sqrt2 / (1 << (bits > 0 ? bits : kMostBits));
}

}  // namespace

Track withRoundedRotations(Track track, double angle) {
  const int bits =
      std::clamp(static_cast<int>(std::ceil(std::log2(kAngleWithoutBits / std::max(angle, kFinestAngle)))),
                 kLeastBits, kMostBits);
  for (size_t at = 0; at < track.values.size(); at += 4) {
    const float* const q = &track.values[at];
    const std::array<int16_t, 4> rounded = meshopt::snapToQuaternion({q[0], q[1], q[2], q[3]}, bits);
    std::ranges::transform(rounded, &track.values[at], [](int16_t value) { return toFloat(value, true); });
  }
  track.type = ComponentType::Int16;
  return track;
}

Track onBinaryGrid(Track track, double step) {
  if (!std::isnormal(static_cast<float>(step))) return track;
  const double power = std::ldexp(1.0, std::ilogb(step));
  for (float& value : track.values) {
    if (std::abs(value) < power * 0x1p23) value = static_cast<float>(std::rint(value / power) * power + 0.0);
  }
  return track;
}

std::optional<Track> asFractions(Track track, ComponentType type) {
  const double fullScale = fullScaleOf(type);
  for (float& value : track.values) {
    const double whole = std::rint(value * fullScale);
    if (whole < 0 || whole > fullScale) return std::nullopt;
    value = static_cast<float>(whole / fullScale);
  }
  track.type = type;
  return track;
}

Buffer storedValues(const Track& track) {
  Buffer stored(track.values.size() * sizeOf(track.type));
  const double fullScale = fullScaleOf(track.type);
  withComponent(track.type, [&]<typename T>(T) {
    std::ranges::transform(track.values, stored.as<T>().begin(), [&](float value) {
      if (std::is_floating_point_v<T>) return static_cast<T>(value);
      return static_cast<T>(
          std::rint(std::clamp<double>(value, std::is_signed_v<T> ? -1 : 0, 1) * fullScale));
    });
  });
  return stored;
}

double valueBytes(const Track& track, bool isCompressed) {
  if (!isCompressed) return static_cast<double>(track.values.size() * sizeOf(track.type));
  // meshopt stores the differences of neighbours, in a little more than the bits that they need.
  const double step = stepOf(track);
  double bits = 0;
  for (size_t at = track.width; at < track.values.size(); ++at) {
    const double steps = std::abs(double{track.values[at]} - track.values[at - track.width]) / step;
    bits += steps > 0.5 ? 3 + std::ilogb(2 * steps) : 0.5;
  }
  return bits / 8 * (track.path == Path::Rotation ? 0.75 : 1);
}

double timeBytes(const Track& track, bool isCompressed) {
  return static_cast<double>(track.size()) * (isCompressed ? 3 : 4);
}

int quaternionBits(std::span<const int16_t> rotations) {
  // A few rotations rule out most numbers of bits.
  const std::span<const int16_t> first = rotations.first(std::min<size_t>(rotations.size(), 16));
  for (int bits = kLeastBits; bits <= kMostBits; ++bits) {
    if (survivesFilter(first, bits) && survivesFilter(rotations, bits)) return bits;
  }
  return 0;
}

}  // namespace meshlode::keyframes
