#include "core/keyframes/skeleton.h"

#include <algorithm>
#include <cmath>

#include "core/runtime/task.h"

namespace meshlode::keyframes {

using mesh::Matrix;
using mesh::Vec3;

namespace {

// What a rounded track may still lose, as a share of its tolerance: the noise of floats.
constexpr double kNoise = 0.01;
// Tolerances grow in the first rounds of tuning, and then only shrink.
constexpr int kGrowingRounds = 2;
constexpr int kMostRounds = 10;
// Beyond this many poses of a bone for each keyframe, measuring would take too long.
constexpr size_t kPosesPerKey = 64;
// Between few keyframes, the errors of a chain may add up in other ways than at them.
constexpr size_t kLeastTimes = 24;

Matrix times(const Matrix& a, const Matrix& b) {
  return {a.direction(b.x), a.direction(b.y), a.direction(b.z), a.point(b.translation)};
}

Matrix matrixOf(const Transform& transform) {
  const auto [x, y, z, w] = transform.rotation;
  const auto& [translation, rotation, scale] = transform;
  return {Vec3{1 - 2 * (y * y + z * z), 2 * (x * y + z * w), 2 * (x * z - y * w)} * scale[0],
          Vec3{2 * (x * y - z * w), 1 - 2 * (x * x + z * z), 2 * (y * z + x * w)} * scale[1],
          Vec3{2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y)} * scale[2],
          {translation[0], translation[1], translation[2]}};
}

double stretchOf(const Matrix& m) { return std::max({length(m.x), length(m.y), length(m.z)}); }

// The square of the greatest length that the matrix gives to a corner of the box, or to its own origin.
double furthestCorner(const Matrix& m, const mesh::Box& box) {
  double square = dot(m.translation, m.translation);
  if (box.empty()) return square;
  square = 0;
  for (const Vec3 x : {m.x * box.min.x + m.translation, m.x * box.max.x + m.translation}) {
    for (const Vec3 y : {m.y * box.min.y + x, m.y * box.max.y + x}) {
      for (const Vec3 z : {m.z * box.min.z + y, m.z * box.max.z + y}) square = std::max(square, dot(z, z));
    }
  }
  return square;
}

double greatestValue(const Track& track) {
  double greatest = 0;
  for (size_t key = 0; key < track.size(); ++key) {
    const Vec3 value{track.value(key)[0], track.value(key)[1], track.value(key)[2]};
    greatest = std::max(greatest, track.path == Path::Scale
                                      ? std::max({std::abs(value.x), std::abs(value.y), std::abs(value.z)})
                                      : length(value));
  }
  return greatest;
}

bool hasFiniteValues(const Track& track) {
  return std::ranges::all_of(track.values, [](float value) { return std::isfinite(value); });
}

// The most that a bone has during the clip.
struct Lever {
  double scale = 0;
  double translation = 0;
  // Of all above it.
  double stretch = 0;
  // From its origin to all that it moves, in its own space.
  double radius = 0;

  // What a track may lose if it is to move nothing further than the distance.
  [[nodiscard]] double tolerance(Path path, double distance) const {
    const auto within = [](double limit, double wanted) { return wanted < limit ? wanted : limit; };
    if (path == Path::Rotation) return within(kGreatestChange, distance / (stretch * scale * radius));
    if (path == Path::Scale) return within(kGreatestChange * scale, distance / (stretch * radius));
    return within(kGreatestChange * (radius * scale > 0 ? radius * scale : translation), distance / stretch);
  }
};

std::vector<Lever> leversOf(std::span<const Bone> bones, std::span<const BoneChannel> channels) {
  std::vector<Lever> levers;
  for (const Bone& bone : bones) {
    const Matrix rest = matrixOf(bone.rest);
    levers.push_back({stretchOf(rest), length(rest.translation), 0, std::sqrt(furthestCorner({}, bone.box))});
  }
  for (const auto& [bone, channel] : channels) {
    if (channel.track.path == Path::Scale) levers[bone].scale = greatestValue(channel.track);
    if (channel.track.path == Path::Translation) levers[bone].translation = greatestValue(channel.track);
  }
  for (size_t bone = 0; bone < bones.size(); ++bone) {
    const Lever& parent = levers[bones[bone].parent];
    levers[bone].stretch = stretchOf(bones[bone].between) * (bone == 0 ? 1 : parent.stretch * parent.scale);
  }
  for (size_t bone = bones.size() - 1; bone > 0; --bone) {
    const Lever& own = levers[bone];
    const Matrix& between = bones[bone].between;
    const double reach =
        length(between.translation) + stretchOf(between) * (own.translation + own.scale * own.radius);
    double& radius = levers[bones[bone].parent].radius;
    radius = std::max(radius, reach);
  }
  return levers;
}

std::vector<float> timesToMeasure(std::span<const BoneChannel> channels) {
  std::vector<float> all;
  const std::vector<float>* previous = nullptr;
  for (const BoneChannel& one : channels) {
    const std::vector<float>& own = one.channel.track.times;
    if (previous == nullptr || *previous != own) all.insert(all.end(), own.begin(), own.end());
    previous = &own;
  }
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  const size_t keys = all.size();
  for (size_t key = 1; key < keys && keys < kLeastTimes; ++key) {
    const size_t parts = kLeastTimes / keys + 1;
    for (size_t part = 1; part < parts; ++part)
      all.push_back(std::lerp(all[key - 1], all[key], static_cast<float>(part) / static_cast<float>(parts)));
  }
  std::ranges::sort(all);
  return all;
}

// The world matrices of the bones, as time goes on.
class Puppet {
 public:
  explicit Puppet(std::span<const Bone> bones) : world(bones.size()), bones_(bones) {
    for (const Bone& bone : bones) transforms_.push_back(bone.rest);
  }

  void attach(size_t bone, const Track& track) {
    Transform& transform = transforms_[bone];
    std::span<double> target = transform.rotation;
    if (track.path != Path::Rotation)
      target = track.path == Path::Scale ? transform.scale : transform.translation;
    if (track.size() == 1) return Player(track).read(0, target);
    players_.emplace_back(Player(track), target);
  }

  void poseAt(double time) {
    for (auto& [player, target] : players_) player.read(time, target);
    for (size_t bone = 0; bone < bones_.size(); ++bone) {
      Matrix local = matrixOf(transforms_[bone]);
      if (bones_[bone].between != Matrix{}) local = times(bones_[bone].between, local);
      world[bone] = bone == 0 ? local : times(world[bones_[bone].parent], local);
    }
  }

  std::vector<Matrix> world;

 private:
  std::span<const Bone> bones_;
  std::vector<Transform> transforms_;
  std::vector<std::pair<Player, std::span<double>>> players_;
};

// For each bone, how far anything at or below it strays.
std::vector<double> measureErrors(std::span<const Bone> bones, std::span<const BoneChannel> channels,
                                  std::span<const Reduction> reductions, std::span<const float> moments) {
  Puppet exact(bones);
  Puppet reduced(bones);
  for (size_t index = 0; index < channels.size(); ++index) {
    const auto& [bone, channel] = channels[index];
    exact.attach(bone, channel.track);
    reduced.attach(bone, reductions[index].track);
  }
  std::vector<double> errors(bones.size());
  for (const float time : moments) {
    checkpoint();
    exact.poseAt(time);
    reduced.poseAt(time);
    for (size_t bone = 0; bone < bones.size(); ++bone) {
      const Matrix& a = exact.world[bone];
      const Matrix& b = reduced.world[bone];
      const Matrix difference{a.x - b.x, a.y - b.y, a.z - b.z, a.translation - b.translation};
      errors[bone] = std::max(errors[bone], furthestCorner(difference, bones[bone].box));
    }
  }
  for (size_t bone = bones.size() - 1; bone > 0; --bone)
    errors[bones[bone].parent] = std::max(errors[bones[bone].parent], errors[bone]);
  for (double& error : errors) error = std::sqrt(error);
  return errors;
}

// The most channels that move any one bone.
double longestChain(std::span<const Bone> bones, std::span<const BoneChannel> channels) {
  std::vector<double> counts(bones.size());
  for (const BoneChannel& one : channels) ++counts[one.bone];
  for (size_t bone = 1; bone < bones.size(); ++bone) counts[bone] += counts[bones[bone].parent];
  return std::ranges::max(counts);
}

}  // namespace

std::vector<Reduction> reduceSkeleton(std::span<const Bone> bones, std::span<const BoneChannel> channels,
                                      double distance, const Costs& costs) {
  std::vector<Reduction> reductions;
  for (const BoneChannel& one : channels) reductions.push_back({.track = one.channel.track});
  if (!std::ranges::all_of(channels,
                           [](const BoneChannel& one) { return hasFiniteValues(one.channel.track); }))
    return reductions;
  const std::vector<Lever> levers = leversOf(bones, channels);
  std::vector<double> tolerances(channels.size(), -1);
  // Lets each channel of a bone move things by that bone's share of the distance.
  const auto reduceAll = [&](std::span<const double> shares) {
    for (size_t index = 0; index < channels.size(); ++index) {
      const auto& [bone, channel] = channels[index];
      const double most = levers[bone].tolerance(channel.track.path, distance);
      const bool keepValues = isRounded(channel.track, most);
      const double tolerance = std::min(levers[bone].tolerance(channel.track.path, distance * shares[bone]),
                                        keepValues ? kNoise * most : most);
      if (tolerance != tolerances[index]) reductions[index] = reduce(channel, tolerance, keepValues, costs);
      tolerances[index] = tolerance;
    }
  };

  // Equal shares hold even if all errors add up. They hardly ever do, so measuring allows several times as
  // much.
  const double safeShare = 1 / longestChain(bones, channels);
  const std::vector<float> moments = timesToMeasure(channels);
  size_t keys = 0;
  for (const BoneChannel& one : channels) keys += one.channel.track.size() + kLeastTimes;
  std::vector<double> shares(bones.size(), std::min(1.0, 1.5 * std::sqrt(safeShare)));
  for (int round = 0; round < kMostRounds && moments.size() * bones.size() <= kPosesPerKey * keys; ++round) {
    reduceAll(shares);
    const std::vector<double> errors = measureErrors(bones, channels, reductions, moments);
    if (errors[0] <= distance && (round >= kGrowingRounds || errors[0] <= 4 * kNoise * distance))
      return reductions;
    for (size_t bone = 0; bone < bones.size(); ++bone) {
      const double room = 0.92 * distance / errors[bone];
      if (round < kGrowingRounds || errors[bone] > distance)
        shares[bone] = std::min(1.0, shares[bone] * std::min(room, 2.0));
    }
  }
  std::ranges::fill(shares, safeShare);
  reduceAll(shares);
  return reductions;
}

Reduction reduceWeights(const Channel& channel, double distance, const Costs& costs) {
  if (!hasFiniteValues(channel.track)) return {.track = channel.track};
  const bool keepValues = isRounded(channel.track, distance);
  return reduce(channel, keepValues ? kNoise * distance : distance, keepValues, costs);
}

}  // namespace meshlode::keyframes
