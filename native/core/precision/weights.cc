#include "core/precision/weights.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/runtime/thread_pool.h"

namespace meshlode::precision {
namespace {

constexpr size_t kSetWidth = 4;
// Vertices in one piece of the search for errors, each of which is posed many times.
constexpr size_t kPosedGrain = 1024;

// The joints or the weights of all sets for a range of vertices, a vertex at a time.
class Influences {
 public:
  Influences(std::span<const deform::JointSet> sets, mesh::Attribute deform::JointSet::*which, size_t begin,
             size_t end)
      : begin_(begin), values_(kSetWidth * sets.size()) {
    for (const deform::JointSet& set : sets) sets_.emplace_back((set.*which).slice(begin, end), kSetWidth);
  }

  std::span<double> of(size_t vertex) {
    for (size_t set = 0; set < sets_.size(); ++set)
      std::copy_n(sets_[set][vertex - begin_], kSetWidth, &values_[kSetWidth * set]);
    return values_;
  }

 private:
  size_t begin_;
  std::vector<mesh::FloatAttribute> sets_;
  std::vector<double> values_;
};

// Scales the weights to a sum of one. Those that are not positive, or not finite, become zero.
std::span<const double> asFractions(std::span<double> weights) {
  for (double& weight : weights) weight = weight > 0 && std::isfinite(weight) ? weight : 0;
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight = sum > 0 ? weight / sum : 0;
  return weights;
}

void apportion(std::span<const double> fractions, uint32_t total, std::span<double> shares) {
  double missing = 0;
  for (size_t k = 0; k < fractions.size(); ++k) {
    shares[k] = std::floor(fractions[k] * total);
    missing += fractions[k] * total - shares[k];
  }
  for (auto left = std::lround(missing); left > 0; --left) {
    size_t neediest = 0;
    for (size_t k = 1; k < fractions.size(); ++k) {
      if (fractions[k] * total - shares[k] > fractions[neediest] * total - shares[neediest]) neediest = k;
    }
    ++shares[neediest];
  }
}

mesh::Vec3 movedBy(const float* m, mesh::Vec3 p) {
  return {m[0] * p.x + m[4] * p.y + m[8] * p.z + m[12], m[1] * p.x + m[5] * p.y + m[9] * p.z + m[13],
          m[2] * p.x + m[6] * p.y + m[10] * p.z + m[14]};
}

class ErrorSearch {
 public:
  ErrorSearch(std::span<const float> poses, size_t jointCount, std::span<const uint32_t> totals, size_t width)
      : errors(totals.size()),
        poses_(poses),
        jointCount_(jointCount),
        totals_(totals),
        changes_(totals.size(), std::vector<double>(width)),
        shifts_(totals.size()) {}

  void add(mesh::Vec3 position, std::span<const double> joints, std::span<const double> weights) {
    if (std::ranges::count_if(weights, [](double weight) { return weight > 0; }) < 2) return;
    for (size_t way = 0; way < totals_.size(); ++way) {
      apportion(weights, totals_[way], changes_[way]);
      for (size_t k = 0; k < weights.size(); ++k) {
        changes_[way][k] = changes_[way][k] / totals_[way] - weights[k];
        errors[way].weight = std::max(errors[way].weight, std::abs(changes_[way][k]));
      }
    }
    const size_t poseSize = jointCount_ * mesh::kMatrixSize;
    for (size_t at = 0; poseSize > 0 && at + poseSize <= poses_.size(); at += poseSize) {
      std::ranges::fill(shifts_, mesh::Vec3{});
      for (size_t k = 0; k < weights.size(); ++k) {
        if (!(weights[k] > 0 && joints[k] >= 0 && joints[k] < static_cast<double>(jointCount_))) continue;
        const mesh::Vec3 moved =
            movedBy(&poses_[at + static_cast<size_t>(joints[k]) * mesh::kMatrixSize], position);
        for (size_t way = 0; way < totals_.size(); ++way) shifts_[way] += moved * changes_[way][k];
      }
      for (size_t way = 0; way < totals_.size(); ++way) {
        double& worst = at == 0 ? errors[way].atRest : errors[way].inMotion;
        if (dot(shifts_[way], shifts_[way]) > worst * worst) worst = length(shifts_[way]);
      }
    }
  }

  std::vector<WeightError> errors;

 private:
  std::span<const float> poses_;
  size_t jointCount_;
  std::span<const uint32_t> totals_;
  // By total.
  std::vector<std::vector<double>> changes_;
  std::vector<mesh::Vec3> shifts_;
};

}  // namespace

std::vector<RoundedSet> roundWeights(std::span<const deform::JointSet> sets, uint32_t total,
                                     ComponentType type) {
  const size_t count = sets.empty() ? 0 : sets[0].weights.count;
  std::vector<RoundedSet> rounded;
  for (const deform::JointSet& set : sets) {
    if (set.joints.count != count || set.weights.count != count)
      fail(ErrorCode::InvalidArgument, "the sets of joints and weights differ in length");
    rounded.push_back({Array<uint16_t>(count * kSetWidth), Buffer(count * kSetWidth * sizeOf(type))});
  }
  withComponent(type, [&]<typename T>(T) {
    if (total == 0 || static_cast<double>(total) > static_cast<double>(std::numeric_limits<T>::max()))
      fail(ErrorCode::InvalidArgument, "the type cannot hold ", total, " shares");
    const double unit = std::is_floating_point_v<T> ? 1.0 / total : 1.0;
    parallelRanges(count, mesh::kGrain, [&](size_t begin, size_t end) {
      Influences joints(sets, &deform::JointSet::joints, begin, end);
      Influences weights(sets, &deform::JointSet::weights, begin, end);
      std::vector<double> shares(kSetWidth * sets.size());
      std::vector<size_t> order(shares.size());
      for (size_t vertex = begin; vertex < end; ++vertex) {
        const std::span<const double> numbers = joints.of(vertex);
        apportion(asFractions(weights.of(vertex)), total, shares);
        std::iota(order.begin(), order.end(), 0);
        std::ranges::sort(order, {}, [&](size_t k) { return std::pair(-shares[k], k); });
        for (size_t k = 0; k < order.size(); ++k) {
          const size_t at = kSetWidth * vertex + k % kSetWidth;
          const double joint = k == 0 || shares[order[k]] > 0 ? numbers[order[k]] : 0;
          rounded[k / kSetWidth].joints[at] =
              joint >= 0 && joint <= UINT16_MAX ? static_cast<uint16_t>(joint) : 0;
          rounded[k / kSetWidth].weights.as<T>()[at] = static_cast<T>(shares[order[k]] * unit);
        }
      }
    });
  });
  return rounded;
}

std::vector<WeightError> weightErrors(const mesh::FloatAttribute& positions,
                                      std::span<const deform::JointSet> sets, std::span<const float> poses,
                                      size_t jointCount, std::span<const uint32_t> totals) {
  std::vector<std::vector<WeightError>> pieces(divideRoundingUp(positions.count(), kPosedGrain));
  parallelRanges(positions.count(), kPosedGrain, [&](size_t begin, size_t end) {
    Influences joints(sets, &deform::JointSet::joints, begin, end);
    Influences weights(sets, &deform::JointSet::weights, begin, end);
    ErrorSearch search(poses, jointCount, totals, kSetWidth * sets.size());
    for (size_t vertex = begin; vertex < end; ++vertex)
      search.add(positions.vec3(vertex), joints.of(vertex), asFractions(weights.of(vertex)));
    pieces[begin / kPosedGrain] = std::move(search.errors);
  });
  std::vector<WeightError> errors(totals.size());
  for (const std::vector<WeightError>& piece : pieces) {
    for (size_t way = 0; way < errors.size(); ++way) {
      errors[way] = {std::max(errors[way].weight, piece[way].weight),
                     std::max(errors[way].atRest, piece[way].atRest),
                     std::max(errors[way].inMotion, piece[way].inMotion)};
    }
  }
  return errors;
}

}  // namespace meshlode::precision
