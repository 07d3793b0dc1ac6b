// The studio, seen from its middle by casting rays. Its measurements are those of the room that three.js and
// <model-viewer> light models with, so that a thumbnail matches the viewer that takes its place.
#include <numbers>

#include "core/raster/color.h"
#include "core/raster/environment.h"

namespace meshlode::raster {
namespace {

using mesh::Vec3;

// A box that is turned about the vertical. One that does not glow is matte and white.
struct Block {
  Vec3 centre;
  Vec3 size;
  double turn = 0;
  float glow = 0;
};

constexpr std::array kBlocks{
    // The walls.
    Block{{-0.76, 9.72, 0.72}, {31.7, 28.3, 28.6}},
    // Crates on the floor, for mirrors to show.
    Block{{-10.91, -1.49, 1.85}, {2.33, 7.9, 4.65}, -0.195},
    Block{{-5.61, -4.25, -0.76}, {1.97, 1.53, 3.96}, 0.994},
    Block{{6.17, -2.64, 7.8}, {3.93, 6.29, 3.69}, 0.561},
    Block{{-2.02, -3.48, 6.12}, {2, 4.57, 2.06}, 0.333},
    Block{{2.29, -4.26, -2.62}, {1.55, 1.55, 1.5}, -0.286},
    Block{{-2.19, -3.87, -5.55}, {3.88, 3.49, 2.99}, 0.516},
    // Lamps: two on the left, and one each on the right, in front, behind and above.
    Block{{-16.12, 10.87, 8.21}, {0.1, 2.43, 2.74}, 0, 50},
    Block{{-16.11, 14.52, -8.21}, {0.1, 2.43, 2.75}, 0, 50},
    Block{{14.9, 8.7, -1.83}, {0.15, 4.27, 6.33}, 0, 17},
    Block{{-0.46, 5.39, 14.52}, {4.38, 5.44, 0.09}, 0, 43},
    Block{{3.24, 7.99, -12.54}, {2.5, 2, 0.1}, 0, 20},
    Block{{0, 16.5, 0}, {1, 0.1, 1}, 0, 100},
};

// An unseen bulb lights the walls and crates. It casts no shadows, and fades out at its range.
constexpr Vec3 kBulb{0.42, 12.7, 0.3};
constexpr double kBulbIntensity = 900;
constexpr double kBulbRange = 28;

struct Hit {
  double distance = mesh::Box::kInfinity;
  Vec3 normal{};
  float glow = 0;
};

class Obstacle {
 public:
  explicit Obstacle(const Block& block)
      : block_(block),
        axes_{{{std::cos(block.turn), 0, -std::sin(block.turn)},
               {0, 1, 0},
               {std::sin(block.turn), 0, std::cos(block.turn)}}},
        tangentSquared_(dot(block.centre, block.centre) - dot(block.size, block.size) / 4) {}

  // By the slab test of Kay and Kajiya. A ray from inside meets the far side.
  void meet(Vec3 ray, Hit& nearest) const {
    const double along = dot(ray, block_.centre);
    if (along * std::abs(along) < tangentSquared_) return;
    const std::array sizes{block_.size.x, block_.size.y, block_.size.z};
    Hit entry{-mesh::Box::kInfinity};
    Hit exit;
    for (size_t i = 0; i < 3; ++i) {
      const double speed = dot(ray, axes_[i]);
      const double middle = dot(block_.centre, axes_[i]) / speed;
      const double half = sizes[i] / 2 / std::abs(speed);
      const Vec3 normal = axes_[i] * (speed > 0 ? -1 : 1);
      if (middle - half > entry.distance) entry = {middle - half, normal, block_.glow};
      if (middle + half < exit.distance) exit = {middle + half, normal, block_.glow};
    }
    const Hit& first = entry.distance > 0 ? entry : exit;
    if (entry.distance < exit.distance && first.distance > 0 && first.distance < nearest.distance)
      nearest = first;
  }

 private:
  Block block_;
  std::array<Vec3, 3> axes_;
  // Of the tangent from the middle of the room to a sphere around the block.
  double tangentSquared_;
};

float litByBulb(Vec3 point, Vec3 normal) {
  const Vec3 toBulb = kBulb - point;
  const double square = dot(toBulb, toBulb);
  const double share = square / (kBulbRange * kBulbRange);
  const double fade = std::max(0.0, 1 - share * share);
  const double cosine = std::max(0.0, dot(normal, toBulb)) / std::sqrt(square);
  return static_cast<float>(kBulbIntensity * fade * fade * cosine / (square * std::numbers::pi));
}

Environment buildStudio() {
  const std::vector<Obstacle> obstacles(kBlocks.begin(), kBlocks.end());
  return Environment([&](Vec3 ray) {
    Hit hit;
    for (const Obstacle& obstacle : obstacles) obstacle.meet(ray, hit);
    return hit.glow > 0 ? hit.glow : litByBulb(ray * hit.distance, hit.normal);
  });
}

}  // namespace

const Environment& studio() {
  // Never destroyed, as pool threads may still draw while the process exits.
  static const Environment* const kStudio = new Environment(buildStudio());
  return *kStudio;
}

}  // namespace meshlode::raster
