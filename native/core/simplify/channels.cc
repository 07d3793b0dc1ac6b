#include "core/simplify/channels.h"

#include <algorithm>
#include <array>

#include "core/runtime/scramble.h"
#include "core/runtime/task.h"

namespace meshlode::simplify {
namespace {

using mesh::FloatAttribute;
using mesh::Vec3;

constexpr double kNormalWeight = 0.25;
constexpr double kColorWeight = 1;
constexpr double kMeasurementWeight = 0.5;
// A texture that slides shows less than a surface that moves.
constexpr double kSlideWeight = 0.5;
// How far a joint is taken to turn, in radians.
constexpr double kSwing = 0.5;
constexpr size_t kPoseChannels = 6;

constexpr size_t kMostChannels = 32;
constexpr size_t kMixedChannels = 20;
constexpr size_t kMostJoints = 65536;
constexpr size_t kSampledTriangles = 4096;
// A channel that varies less is not worth its time.
constexpr float kLeastRange = 0.002F;

Vec3 pointAt(std::span<const float> values, size_t index) {
  return {values[3 * index], values[3 * index + 1], values[3 * index + 2]};
}

// 1 or -1, as good as at random, and the same on every run.
float signOf(size_t row, size_t column) {
  return scramble(row * kMostChannels + column + 1) >> 63 != 0 ? 1.0F : -1.0F;
}

// The corners of some triangles from all over the mesh.
std::vector<uint32_t> sampleCorners(std::span<const uint32_t> corners) {
  std::vector<uint32_t> sample;
  const size_t stride = 3 * (corners.size() / 3 / kSampledTriangles | 1);
  for (size_t at = 0; at < corners.size(); at += stride)
    sample.insert(sample.end(), corners.data() + at, corners.data() + at + 3);
  return sample;
}

// The length on the surface of one unit of UV: a median, which stray UVs do not sway.
double uvLength(const Array<float>& uvs, std::span<const double> areas) {
  std::vector<double> ratios;
  for (size_t i = 0; i < areas.size(); ++i) {
    const float* const uv = &uvs[6 * i];
    const double area =
        std::abs(double{uv[2] - uv[0]} * (uv[5] - uv[1]) - double{uv[4] - uv[0]} * (uv[3] - uv[1])) / 2;
    if (area > 0) ratios.push_back(areas[i] / area);
  }
  if (ratios.empty()) return 0;
  std::nth_element(ratios.data(), ratios.data() + ratios.size() / 2, ratios.data() + ratios.size());
  return std::sqrt(ratios[ratios.size() / 2]);
}

double inverseRange(const mesh::Attribute& attribute) {
  const FloatAttribute values(attribute);
  float least = INFINITY;
  float greatest = -INFINITY;
  for (const float value : std::span(values[0], values.count() * values.components())) {
    least = std::min(least, value);
    greatest = std::max(greatest, value);
  }
  return greatest > least ? 1 / (double{greatest} - least) : 0;
}

// Calls visit(vertex, joint, weight) for each influence, with the elements that `read` gives of a stream.
template <typename Read, typename Visit>
void eachInfluence(Streams streams, const Read& read, const Visit& visit) {
  auto partner = streams.begin();
  for (const Stream& stream : streams) {
    if (stream.role != Role::Joints) continue;
    partner = std::ranges::find(partner + 1, streams.end(), Role::Weights, &Stream::role);
    if (partner == streams.end() || partner->data.components != stream.data.components) return;
    const Array<float> joints = read(stream.data);
    const Array<float> weights = read(partner->data);
    for (size_t i = 0; i < joints.size(); ++i) {
      if (weights[i] > 0 && joints[i] >= 0 && joints[i] < kMostJoints)
        visit(i / stream.data.components, static_cast<size_t>(joints[i]), weights[i]);
    }
  }
}

Array<float> findPivots(Streams streams) {
  if (std::ranges::find(streams, Role::Joints, &Stream::role) == streams.end()) return {};
  const FloatAttribute positions(streams[0].data, 3);
  std::vector<std::pair<Vec3, double>> sums;
  eachInfluence(streams, mesh::dequantize, [&](size_t vertex, size_t joint, double weight) {
    if (joint >= sums.size()) sums.resize(joint + 1);
    sums[joint].first += positions.vec3(vertex) * weight;
    sums[joint].second += weight;
  });
  Array<float> pivots(3 * sums.size());
  for (size_t joint = 0; joint < sums.size(); ++joint)
    storeFloats(&pivots[3 * joint],
                sums[joint].second > 0 ? sums[joint].first * (1 / sums[joint].second) : Vec3{});
  return pivots;
}

// One channel for each vertex.
using Column = Array<float>;

// How the vertices move in two poses that stand in for all: each joint swings about its pivot in its own way.
// Where one joint rules, that is linear and costs nothing; where joints blend, the surface bends.
std::vector<Column> poseColumns(Streams streams, std::span<const float> pivots,
                                std::span<const uint32_t> picks, std::span<const float> positions) {
  std::vector<Column> columns;
  for (size_t k = 0; k < kPoseChannels; ++k) columns.emplace_back(picks.size(), 0.0F);
  const auto read = [&](const mesh::Attribute& attribute) { return gatherFloats(attribute, picks); };
  eachInfluence(streams, read, [&](size_t vertex, size_t joint, double weight) {
    if (3 * joint + 3 > pivots.size()) return;
    const Vec3 arm =
        (pointAt(positions, vertex) - pointAt(pivots, joint)) * (weight / std::sqrt(kPoseChannels));
    for (size_t k = 0; k < kPoseChannels; ++k) {
      const Vec3 swing{signOf(3 * joint, k), signOf(3 * joint + 1, k), signOf(3 * joint + 2, k)};
      columns[k][vertex] += static_cast<float>(dot(swing, arm));
    }
  });
  return columns;
}

// What is linear in the position survives any collapse. Taking it out, by least squares, keeps the digits of
// the simplifier's floats for the rest, and leaves nothing at all of UVs that are projected from a plane.
class Trend {
 public:
  explicit Trend(std::span<const float> positions) : positions_(positions), count_(positions.size() / 3) {
    for (size_t i = 0; i < count_; ++i) centre_ += pointAt(positions, i);
    centre_ = centre_ * (1 / static_cast<double>(count_));
    mesh::Matrix spread{{}, {}, {}};
    for (size_t i = 0; i < count_; ++i) {
      const Vec3 p = offset(i);
      spread = {spread.x + p * p.x, spread.y + p * p.y, spread.z + p * p.z};
    }
    // Ridge regression, or a flat piece would get a steep slope across its thickness.
    const double ridge = 1e-6 * (spread.x.x + spread.y.y + spread.z.z);
    spread = {spread.x + Vec3{ridge, 0, 0}, spread.y + Vec3{0, ridge, 0}, spread.z + Vec3{0, 0, ridge}};
    adjugate_ = spread.forNormals();
    determinant_ = dot(spread.x, cross(spread.y, spread.z));
  }

  void removeFrom(const Column& column) const {
    if (!mesh::hasDirection(determinant_)) return;
    double mean = 0;
    Vec3 moment;
    for (size_t i = 0; i < count_; ++i) {
      mean += column[i];
      moment += offset(i) * column[i];
    }
    mean /= static_cast<double>(count_);
    const Vec3 slope = adjugate_.direction(moment) * (1 / determinant_);
    for (size_t i = 0; i < count_; ++i)
      column[i] = static_cast<float>(column[i] - mean - dot(slope, offset(i)));
  }

 private:
  [[nodiscard]] Vec3 offset(size_t i) const { return pointAt(positions_, i) - centre_; }

  std::span<const float> positions_;
  size_t count_;
  Vec3 centre_;
  mesh::Matrix adjugate_;
  double determinant_;
};

// Any number of columns in the few channels that the simplifier takes. Those that find no room are mixed by a
// random projection, which keeps sums of squares (Achlioptas, 2003).
class Mixer {
 public:
  void add(Column column, float weight) {
    for (float& value : column) value *= weight;
    const auto [least, greatest] = std::ranges::minmax(column);
    if (!(greatest - least >= kLeastRange) || !std::isfinite(greatest - least)) return;
    if (columns_.size() < kMostChannels) return columns_.push_back(std::move(column));
    if (mixed_ == 0) {
      std::array<Column, kMixedChannels> displaced;
      for (size_t k = 0; k < kMixedChannels; ++k)
        displaced[k] = std::exchange(shared(k), Column(column.size(), 0));
      for (const Column& other : displaced) mix(other);
    }
    mix(column);
  }

  [[nodiscard]] Array<float> rows(size_t count) const {
    Array<float> values(count * columns_.size());
    for (size_t k = 0; k < columns_.size(); ++k) {
      for (size_t i = 0; i < count; ++i) values[i * columns_.size() + k] = columns_[k][i];
    }
    return values;
  }

 private:
  Column& shared(size_t k) { return columns_[kMostChannels - 1 - k]; }

  void mix(const Column& column) {
    for (size_t k = 0; k < kMixedChannels; ++k) {
      const float factor = signOf(mixed_, k) / std::sqrt(float{kMixedChannels});
      std::ranges::transform(shared(k), column, shared(k).begin(),
                             [factor](float sum, float value) { return sum + factor * value; });
    }
    ++mixed_;
  }

  std::vector<Column> columns_;
  size_t mixed_ = 0;
};

}  // namespace

Array<float> gatherFloats(const mesh::Attribute& attribute, std::span<const uint32_t> picks) {
  Buffer picked = gather(attribute, picks);
  mesh::Attribute view = attribute;
  view.data = picked.data();
  view.count = picks.size();
  Array<float> values =
      view.type == ComponentType::Float32 ? Array<float>(std::move(picked)) : dequantize(view);
  for (float& value : values) value = std::isfinite(value) ? value : 0;
  return values;
}

Weighing weigh(const Surface& surface, Streams streams, size_t target) {
  Weighing weighing{Array<float>(streams.size(), 0), findPivots(streams)};
  const std::vector<uint32_t> sample = sampleCorners(surface.corners.span());
  const Array<float> points = gatherFloats(streams[0].data, sample);
  std::vector<double> areas(sample.size() / 3);
  double meanArea = 0;
  for (size_t i = 0; i < areas.size(); ++i) {
    const std::span<const float> corner = points.span().subspan(9 * i, 9);
    areas[i] = length(areaNormal(pointAt(corner, 0), pointAt(corner, 1), pointAt(corner, 2))) / 2;
    meanArea += areas[i] / static_cast<double>(areas.size());
  }
  if (!mesh::hasDirection(meanArea)) return weighing;
  // A vertex of the result answers for the six triangles around it. If the target is far off, the error will
  // stop the work sooner.
  const double growth = static_cast<double>(surface.corners.size()) / 3 / static_cast<double>(target);
  const double perLength = 1 / std::sqrt(6 * meanArea * std::min(growth, 16.0));

  const auto weightOf = [&](const Stream& stream) -> double {
    switch (stream.role) {
      case Role::Normal:
        return surface.flat ? 0 : kNormalWeight;
      case Role::Turn:
        return kNormalWeight;
      case Role::Color:
        return kColorWeight;
      case Role::Uv:
        if (stream.data.components != 2) return 0;
        return kSlideWeight * perLength * uvLength(gatherFloats(stream.data, sample), areas);
      case Role::Integer:
      case Role::Measurement:
        return kMeasurementWeight * inverseRange(stream.data);
      case Role::Displacement:
        return perLength;
      case Role::Joints:
        return kSwing * perLength;
      default:
        return 0;
    }
  };
  for (size_t i = 0; i < streams.size(); ++i) weighing.weights[i] = static_cast<float>(weightOf(streams[i]));
  return weighing;
}

void adoptWeights(Weighing& weighing, Streams streams, std::span<const float> ofSample) {
  if (ofSample.size() != streams.size()) fail(ErrorCode::InvalidArgument, "the weights are of another mesh");
  for (size_t i = 0; i < streams.size(); ++i) {
    float& own = weighing.weights[i];
    // What the sample has missed keeps its own weight, and a range is the wider of both.
    if (own == 0 || !(ofSample[i] > 0)) continue;
    const bool isByRange = streams[i].role == Role::Integer || streams[i].role == Role::Measurement;
    own = isByRange ? std::min(own, ofSample[i]) : ofSample[i];
  }
}

Array<float> channelsOf(Streams streams, const Weighing& weighing, std::span<const uint32_t> picks,
                        std::span<const float> positions) {
  const auto& [weights, pivots] = weighing;
  if (picks.empty()) return {};
  const Trend trend(positions);
  Mixer mixer;
  bool isPosed = false;
  for (size_t i = 0; i < streams.size(); ++i) {
    const auto& [data, role] = streams[i];
    if (weights[i] == 0 || (role == Role::Joints && std::exchange(isPosed, true))) continue;
    checkpoint();
    std::vector<Column> columns;
    if (role == Role::Joints) {
      columns = poseColumns(streams, pivots.span(), picks, positions);
    } else {
      const Array<float> values = gatherFloats(data, picks);
      for (size_t k = 0; k < data.components; ++k) {
        const Column& column = columns.emplace_back(picks.size());
        for (size_t vertex = 0; vertex < picks.size(); ++vertex)
          column[vertex] = values[vertex * data.components + k];
      }
    }
    for (Column& column : columns) {
      if (role == Role::Uv || role == Role::Displacement || role == Role::Joints) trend.removeFrom(column);
      mixer.add(std::move(column), weights[i]);
    }
  }
  return mixer.rows(picks.size());
}

}  // namespace meshlode::simplify
