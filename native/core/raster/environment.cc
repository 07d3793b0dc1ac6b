#include "core/raster/environment.h"

#include "core/raster/color.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::raster {
namespace {

using mesh::Vec3;

constexpr size_t kCubeFaces = 6;
constexpr size_t kFinestSide = 64;
constexpr size_t kTileSide = 8;
// Even a mirror is blurred by this standard deviation, in radians, which hides the texels.
constexpr float kLeastBlur = 0.04F;

// `u` and `v` are from 0 to 1.
Vec3 directionOnCube(size_t face, double u, double v) {
  const double out = face % 2 == 0 ? 1 : -1;
  u = 2 * u - 1;
  v = 2 * v - 1;
  return mesh::normalize(face < 2 ? Vec3{out, u, v} : face < 4 ? Vec3{v, out, u} : Vec3{u, v, out});
}

// The light of a square of the sky.
struct Patch {
  // The sum of the directions, weighted by their light.
  Vec3 moment;
  double energy = 0;
  double solidAngle = 0;
  Vec3 direction;
};

// A quadtree over each face. Far from a direction, one large patch can stand for its many small ones (Barnes
// and Hut, 1986), which blurs without the noise of random samples.
class PatchTree {
 public:
  // Each leaf is the mean of `rays` by `rays` directions.
  PatchTree(const Environment::Radiance& radiance, size_t rays) {
    for (size_t side = 1; side <= kFinestSide; side *= 2) depths_.emplace_back(kCubeFaces * side * side);
    parallelFor(kCubeFaces, [&](size_t face) {
      const size_t side = kFinestSide * rays;
      const double step = 1 / static_cast<double>(side);
      for (size_t y = 0; y < side; ++y) {
        for (size_t x = 0; x < side; ++x) {
          const Vec3 ray = directionOnCube(face, (static_cast<double>(x) + 0.5) * step,
                                           (static_cast<double>(y) + 0.5) * step);
          const double slant = std::max({std::abs(ray.x), std::abs(ray.y), std::abs(ray.z)});
          const double solidAngle = slant * slant * slant * 4 * step * step;
          // A trace of light everywhere gives dark patches a direction too.
          const double energy = (radiance(ray) + 1e-6) * solidAngle;
          add({depths_.size() - 1, face, x / rays, y / rays}, {ray * energy, energy, solidAngle, {}});
        }
      }
      sumUp({0, face, 0, 0});
    });
  }

  // The patches that matter to directions within `radius` of `centre`, for a blur that changes little over
  // `detail` and ends at `reach`. All three are distances between unit vectors.
  struct Query {
    Vec3 centre;
    double radius;
    double detail;
    double reach;
  };

  template <typename Visit>
  void visit(const Query& query, const Visit& visit) const {
    for (size_t face = 0; face < kCubeFaces; ++face) descend({0, face, 0, 0}, query, visit);
  }

 private:
  struct Place {
    [[nodiscard]] size_t index() const { return (((face << depth) + y) << depth) + x; }
    [[nodiscard]] Place child(size_t i) const { return {depth + 1, face, 2 * x + i % 2, 2 * y + i / 2}; }

    size_t depth, face, x, y;
  };

  void add(Place place, const Patch& part) {
    Patch& patch = depths_[place.depth][place.index()];
    patch.moment += part.moment;
    patch.energy += part.energy;
    patch.solidAngle += part.solidAngle;
  }

  // NOLINTNEXTLINE(misc-no-recursion): seven levels deep.
  const Patch& sumUp(Place place) {
    for (size_t i = 0; i < 4 && place.depth + 1 < depths_.size(); ++i) add(place, sumUp(place.child(i)));
    Patch& patch = depths_[place.depth][place.index()];
    patch.direction = mesh::normalize(patch.moment);
    return patch;
  }

  template <typename Visit>
  // NOLINTNEXTLINE(misc-no-recursion): seven levels deep.
  void descend(Place place, const Query& query, const Visit& visit) const {
    const Patch& patch = depths_[place.depth][place.index()];
    const double size = std::sqrt(patch.solidAngle);
    const double gap = length(patch.direction - query.centre) - query.radius;
    if (gap - 1.5 * size > query.reach) return;
    if (place.depth + 1 == depths_.size() || 2 * size < std::max(gap, query.detail)) return visit(patch);
    for (size_t i = 0; i < 4; ++i) descend(place.child(i), query, visit);
  }

  std::vector<std::vector<Patch>> depths_;
};

// `kernel` weighs light by the cosine of its angle to a texel. The texels of a tile share one walk of the
// tree.
template <typename Kernel>
CubeMap blurSky(const PatchTree& sky, size_t side, double detail, double reach, const Kernel& kernel) {
  CubeMap map{side, std::vector<float>(kCubeFaces * side * side)};
  const size_t tiles = side / kTileSide;
  parallelFor(kCubeFaces * tiles * tiles, [&](size_t tile) {
    constexpr size_t kTexels = kTileSide * kTileSide;
    const size_t face = tile / tiles / tiles;
    const auto column = [&](size_t i) { return tile % tiles * kTileSide + i % kTileSide; };
    const auto row = [&](size_t i) { return tile / tiles % tiles * kTileSide + i / kTileSide; };
    const auto direction = [&, last = static_cast<double>(side - 1)](size_t i) {
      return directionOnCube(face, static_cast<double>(column(i)) / last, static_cast<double>(row(i)) / last);
    };
    PatchTree::Query query{mesh::normalize(direction(0) + direction(kTexels - 1)), 0, detail, reach};
    std::array<std::array<float, kTexels>, 3> rays{};
    for (size_t i = 0; i < kTexels; ++i) {
      const Vec3 ray = direction(i);
      query.radius = std::max(query.radius, length(ray - query.centre));
      rays[0][i] = static_cast<float>(ray.x);
      rays[1][i] = static_cast<float>(ray.y);
      rays[2][i] = static_cast<float>(ray.z);
    }
    std::array<float, kTexels> light{};
    std::array<float, kTexels> total{};
    sky.visit(query, [&](const Patch& patch) {
      std::array<float, 3> from{};
      mesh::storeFloats(from.data(), patch.direction);
      const auto energy = static_cast<float>(patch.energy);
      const auto solidAngle = static_cast<float>(patch.solidAngle);
      for (size_t i = 0; i < kTexels; ++i) {
        const float weight = kernel(rays[0][i] * from[0] + rays[1][i] * from[1] + rays[2][i] * from[2]);
        light[i] += weight * energy;
        total[i] += weight * solidAngle;
      }
    });
    for (size_t i = 0; i < kTexels; ++i)
      map.texels[(face * side + row(i)) * side + column(i)] = light[i] / total[i];
  });
  return map;
}

// Twice the value, or zero if it is negative: a form that compilers vectorise.
float twiceIfPositive(float value) { return value + std::abs(value); }

}  // namespace

float CubeMap::at(Vec3 direction) const {
  const auto [x, y, z] = direction;
  const bool alongX = std::abs(x) >= std::abs(y) && std::abs(x) >= std::abs(z);
  const bool alongY = !alongX && std::abs(y) >= std::abs(z);
  const auto [out, u, v] = alongX ? direction : alongY ? Vec3{y, z, x} : Vec3{z, x, y};
  const size_t face = (alongX ? 0 : alongY ? 2 : 4) + (out < 0 ? 1 : 0);
  // Just short of the last texel, which has no neighbour.
  const double half = static_cast<double>(side - 1) * 0.499999;
  const double scale = half / std::abs(out);
  const auto column = static_cast<float>(std::max(0.0, half + u * scale));
  const auto row = static_cast<float>(std::max(0.0, half + v * scale));
  const auto left = static_cast<uint32_t>(column);
  const auto top = static_cast<uint32_t>(row);
  const float* const upper = &texels[(face * side + top) * side + left];
  const float* const lower = upper + side;
  const float share = column - static_cast<float>(left);
  return mix(mix(upper[0], upper[1], share), mix(lower[0], lower[1], share), row - static_cast<float>(top));
}

Environment::Environment(const Radiance& radiance) {
  // A bell that is close to a Gaussian, and ends.
  constexpr float kBellWidth = 9 * kLeastBlur * kLeastBlur;
  levels_[0] = blurSky(PatchTree(radiance, 2), kFinestSide, 0, std::sqrt(2 * kBellWidth), [](float cosine) {
    const float bell = twiceIfPositive(1 - (1 - cosine) * (1 / kBellWidth));
    const float fourth = (bell * bell) * (bell * bell);
    return fourth * fourth;
  });
  const PatchTree sky([&](Vec3 ray) { return levels_[0].at(ray); }, 1);
  for (size_t level = 1; level < levels_.size(); ++level) {
    const float roughness = static_cast<float>(level) / static_cast<float>(levels_.size() - 1);
    const float alpha = roughness * roughness;
    const size_t side = level < 3 ? 48 : level < 4 ? 24 : 16;
    // The GGX distribution of the halfway vector, seen head on, times the cosine.
    levels_[level] =
        blurSky(sky, side, std::min(1.5 * alpha, 0.6), 1.42, [square = alpha * alpha](float cosine) {
          const float root = (1 - cosine) + square * (1 + cosine);
          return twiceIfPositive(cosine) / (root * root);
        });
  }
}

float Environment::reflection(Vec3 direction, float roughness) const {
  const float level = roughness * static_cast<float>(levels_.size() - 1);
  const size_t sharper = std::min<size_t>(static_cast<uint32_t>(level), levels_.size() - 2);
  return mix(levels_[sharper].at(direction), levels_[sharper + 1].at(direction),
             level - static_cast<float>(sharper));
}

}  // namespace meshlode::raster
