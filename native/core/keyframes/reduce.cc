#include "core/keyframes/reduce.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/keyframes/storage.h"
#include "core/precision/spread.h"
#include "core/runtime/task.h"

namespace meshlode::keyframes {
namespace {

// Two rotations with a lower cosine are nearly half a turn apart, where the least change picks the other arc.
constexpr double kLeastCosine = 0.02;

double cosineBetween(const float* a, const float* b) {
  return std::abs(double{a[0]} * b[0] + double{a[1]} * b[1] + double{a[2]} * b[2] + double{a[3]} * b[3]);
}

class Reducer {
 public:
  Reducer(const Channel& channel, double tolerance)
      : channel_(channel), source_(channel.track), tolerance_(tolerance), got_(source_.width) {
    exact_.resize(source_.size() * source_.width);
    for (size_t key = 0; key < source_.size(); ++key)
      blend(source_.path, source_.value(key), source_.value(key), 0,
            {&exact_[key * source_.width], source_.width});
  }

  // Whether one value can stand for all.
  bool holds(const float* value) {
    blend(source_.path, value, value, 0, got_);
    for (size_t key = 0; key < source_.size(); ++key) {
      if (!isNear(key)) return false;
    }
    return source_.interpolation != Interpolation::Cubic || hasFlatTangents();
  }

  // Whether each of the track's values can stand for the source's.
  bool follows(const Track& track) {
    for (size_t key = 0; key < source_.size(); ++key) {
      blend(source_.path, track.value(key), track.value(key), 0, got_);
      if (!isNear(key)) return false;
    }
    return true;
  }

  // The first and last keyframes, and between them each that ends as long a stretch as a search by doubling
  // and halving finds. That takes O(n log n) time.
  Track withoutNeedlessKeys(const Track& track) {
    Track kept{track.path, track.interpolation, track.width, {}, {}, track.type};
    for (size_t from = 0;;) {
      kept.times.push_back(track.times[from]);
      kept.values.insert(kept.values.end(), track.value(from), track.value(from) + track.width);
      if (kept.size() % 1024 == 0) checkpoint();
      if (from + 1 == track.size()) return kept;
      size_t good = from + 1;
      size_t bad = track.size();
      while (good + 1 < bad) {
        const size_t to = bad == track.size() ? std::min(2 * good - from, bad - 1) : (good + bad) / 2;
        (spans(track, from, to) ? good : bad) = to;
      }
      from = good;
    }
  }

 private:
  // Whether the keyframes between two can go.
  bool spans(const Track& track, size_t from, size_t to) {
    const bool isStep = track.interpolation == Interpolation::Step;
    const double duration = double{track.times[to]} - track.times[from];
    if (!(duration > 0)) return false;
    if (!isStep && track.path == Path::Rotation &&
        cosineBetween(track.value(from), track.value(to)) < kLeastCosine)
      return false;
    for (size_t key = from + 1; key < to; ++key) {
      const double t = isStep ? 0 : (double{track.times[key]} - track.times[from]) / duration;
      blend(track.path, track.value(from), track.value(to), t, got_);
      if (!isNear(key)) return false;
    }
    return true;
  }

  // Whether `got_` is within the tolerance of a keyframe of the source.
  [[nodiscard]] bool isNear(size_t key) const {
    const double* const exact = &exact_[key * source_.width];
    double greatest = 0;
    double sum = 0;
    double opposite = 0;
    for (size_t k = 0; k < got_.size(); ++k) {
      const double change = std::abs(got_[k] - exact[k]);
      greatest = std::max(greatest, change);
      sum += change * (source_.path == Path::Weights ? channel_.reaches[k] : change);
      opposite += (got_[k] + exact[k]) * (got_[k] + exact[k]);
    }
    if (source_.path == Path::Weights) return sum <= tolerance_ && greatest <= kGreatestChange;
    if (source_.path == Path::Scale) return greatest <= tolerance_;
    // A small angle is twice the distance between the quaternions.
    return (source_.path == Path::Rotation ? 4 * std::min(sum, opposite) : sum) <= tolerance_ * tolerance_;
  }

  [[nodiscard]] bool hasFlatTangents() const {
    const auto isFlat = [&](const float* tangent) {
      return std::all_of(tangent, tangent + source_.width,
                         [](float slope) { return std::abs(slope) <= 1e-7F; });
    };
    for (size_t key = 0; key + 1 < source_.size(); ++key) {
      if (!isFlat(source_.value(key) + source_.width) || !isFlat(source_.value(key + 1) - source_.width))
        return false;
    }
    return true;
  }

  const Channel& channel_;
  const Track& source_;
  double tolerance_;
  // The source's values, with rotations of unit length.
  std::vector<double> exact_;
  std::vector<double> got_;
};

bool hasHalfTurn(const Track& track) {
  if (track.path != Path::Rotation || track.interpolation != Interpolation::Linear) return false;
  for (size_t key = 1; key < track.size(); ++key) {
    if (cosineBetween(track.value(key - 1), track.value(key)) < kLeastCosine) return true;
  }
  return false;
}

// Rounds to within a share of the tolerance.
Track roundedTrack(const Channel& channel, Reducer& reducer, double tolerance, double share) {
  const Track& track = channel.track;
  if (track.path == Path::Rotation) {
    return tolerance >= kFinestAngle ? withRoundedRotations(track, share * tolerance)
                                     : onBinaryGrid(track, share * tolerance / 4);
  }
  if (track.path != Path::Weights)
    return onBinaryGrid(track, 2 * share * tolerance / (track.path == Path::Scale ? 1 : std::sqrt(3.0)));
  for (const ComponentType type : {ComponentType::Uint8, ComponentType::Uint16}) {
    std::optional<Track> fractions = asFractions(track, type);
    if (fractions && reducer.follows(*fractions)) return std::move(*fractions);
  }
  double reach = 0;
  for (const double one : channel.reaches) reach += one;
  return onBinaryGrid(track, 2 * share * std::min(tolerance / reach, kGreatestChange));
}

Track constantTrack(const Track& source, const float* value, double tolerance) {
  const Track constant{
      source.path, Interpolation::Linear, source.width, {source.times[0]}, {value, value + source.width}};
  // One value costs little, so it is rounded only enough to be stored beside the others.
  if (source.path == Path::Rotation)
    return kFinestAngle > tolerance / 4 ? constant : withRoundedRotations(constant, 0);
  float greatest = 0;
  for (const float number : constant.values) greatest = std::max(greatest, std::abs(number));
  const double step = greatest * 0x1p-21;
  return source.path == Path::Weights || step > tolerance / 4 ? constant : onBinaryGrid(constant, step);
}

}  // namespace

bool isRounded(const Track& track, double tolerance) {
  // Tuning may have made the tolerance this much finer.
  constexpr double kFinest = 1.0 / 1024;
  if (track.type != ComponentType::Float32 || track.size() == 1) return true;
  if (track.size() == 2 && std::equal(track.value(0), track.value(0) + track.width, track.value(1)))
    return true;
  const double step = precision::spreadOf(mesh::Attribute::of(std::span(track.values))).binaryStep;
  return step >= kFinest * (track.path == Path::Weights ? kGreatestChange / 16 : tolerance);
}

Reduction reduce(const Channel& channel, double tolerance, bool keepValues, const Costs& costs) {
  using Kind = Reduction::Kind;
  const Track& source = channel.track;
  Reducer reducer(channel, tolerance);
  if (!channel.rest.empty() && reducer.holds(channel.rest.data()))
    return {Kind::AtRest, constantTrack(source, channel.rest.data(), tolerance)};
  if (reducer.holds(source.value(0)))
    return {Kind::Constant, constantTrack(source, source.value(0), tolerance)};
  if (source.interpolation == Interpolation::Cubic || hasHalfTurn(source)) return {Kind::Moving, source};

  // Fewer keyframes need times of their own, and leave less of the tolerance to rounding.
  const auto rounded = [&](double share) {
    return keepValues ? source : roundedTrack(channel, reducer, tolerance, share);
  };
  Track whole = rounded(costs.isCompressed ? 1 : 0.25);
  Track thinned = reducer.withoutNeedlessKeys(costs.isCompressed ? rounded(0.5) : whole);
  const auto bytesOf = [&](const Track& track, size_t sharers) {
    return valueBytes(track, costs.isCompressed) +
           (timeBytes(track, costs.isCompressed) + costs.accessorBytes) / static_cast<double>(sharers);
  };
  // What was rounded before has been thinned too, and a few more keyframes are not worth another loss.
  const bool isWorthIt = keepValues ? 2 * thinned.size() <= source.size()
                                    : bytesOf(thinned, 1) < bytesOf(whole, channel.sharers);
  return {Kind::Moving, std::move(thinned.size() == 2 || isWorthIt ? thinned : whole)};
}

}  // namespace meshlode::keyframes
