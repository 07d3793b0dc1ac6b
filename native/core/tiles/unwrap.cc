#include "core/tiles/unwrap.h"

#include <algorithm>
#include <map>

#include "core/mesh/adjacency.h"
#include "core/mesh/topology.h"
#include "core/runtime/task.h"

namespace meshlode::tiles {
namespace {

// The cosine of the steepest triangle in a chart, which gets half the texels that it should.
constexpr double kSteepest = 0.5;
// A chart's triangles do not look further around a corner than this many.
constexpr size_t kMostNeighbours = 64;

// One chart, as it grows.
class Region {
 public:
  // `cellSize` is about that of a triangle.
  Region(Vec3 origin, Vec3 normal, double cellSize) : origin_(origin), normal_(normal), cellSize_(cellSize) {
    // Along an axis, as the cuts between tiles are, so that charts are about as square as tiles.
    const Vec3 axis = std::abs(normal.x) < 0.8 ? Vec3{1, 0, 0} : Vec3{0, 1, 0};
    up_ = normalize(cross(normal, axis));
    right_ = cross(up_, normal);
  }

  [[nodiscard]] bool faces(Vec3 face) const { return dot(face, normal_) >= kSteepest * length(face); }
  [[nodiscard]] Vec3 project(Vec3 point) const {
    return {dot(point - origin_, right_), dot(point - origin_, up_), 0};
  }

  // Notes a triangle's centre, unless the chart has another level there, as a spiral ramp would.
  bool claim(Vec3 centre) {
    const Vec3 cell = project(centre) * (1 / cellSize_);
    const double height = dot(centre - origin_, normal_);
    const auto found = heights_.try_emplace({std::floor(cell.x), std::floor(cell.y)}, height).first;
    return std::abs(found->second - height) <= 2.5 * cellSize_;
  }

 private:
  Vec3 origin_;
  Vec3 normal_;
  Vec3 right_;
  Vec3 up_;
  double cellSize_;
  std::map<std::pair<double, double>, double> heights_;
};

}  // namespace

double areaOf(const Patch& patch) {
  double area = 0;
  for (size_t triangle = 0; triangle < patch.elementCount(); ++triangle)
    area += length(patch.face(triangle)) / 2;
  return area;
}

Unwrapped unwrap(const Patch& loose, double texelSize) {
  const size_t count = loose.elementCount();
  const mesh::Adjacency adjacency = mesh::findAdjacency(loose.corners, loose.streams[0].data);
  const auto eachNeighbour = [&](size_t triangle, const auto& visit) {
    for (size_t corner = 3 * triangle; corner < 3 * triangle + 3; ++corner) {
      const std::span<const uint32_t> around = adjacency.cornersAt[adjacency.placeOf[corner]];
      for (const uint32_t other : around.first(std::min(around.size(), kMostNeighbours))) visit(other / 3);
    }
  };
  const auto isSliver = [&](size_t triangle, Vec3 face) {
    const auto edge = [&](size_t k) {
      return length(loose.position(3 * triangle + k) - loose.position(3 * triangle + (k + 1) % 3));
    };
    return length(face) <= texelSize * std::max({edge(0), edge(1), edge(2)});
  };
  const double cellSize = std::max(std::sqrt(2 * areaOf(loose) / static_cast<double>(count)), 1.0);

  Vec3 overall;
  for (size_t triangle = 0; triangle < count; ++triangle) overall += loose.face(triangle);

  Unwrapped result{Array<uint32_t>(count, mesh::kNone), std::vector<Vec3>(3 * count)};
  std::vector<uint32_t> members;
  uint32_t chart = 0;
  for (uint32_t seed = 0; seed < count; ++seed) {
    if (result.chartOf[seed] != mesh::kNone) continue;
    checkpoint();
    const Vec3 own = normalize(loose.face(seed), {0, 0, 1});
    Vec3 around;
    eachNeighbour(seed, [&](uint32_t other) {
      if (result.chartOf[other] == mesh::kNone) around += loose.face(other);
    });
    // The widest view that the seed can bear: most tiles are a piece of terrain or of a wall, and then one
    // chart.
    Vec3 normal = own;
    for (const Vec3 wider : {normalize(around), normalize(overall)})
      normal = dot(wider, own) > kSteepest ? wider : normal;
    Region region(loose.centre(seed), normal, cellSize);
    members = {seed};
    result.chartOf[seed] = chart;
    for (size_t done = 0; done < members.size(); ++done) {
      const size_t triangle = members[done];
      for (size_t corner = 3 * triangle; corner < 3 * triangle + 3; ++corner)
        result.points[corner] = region.project(loose.position(corner));
      // A sliver joins whichever way it faces, but leads no further.
      if (done > 0 && !region.faces(loose.face(triangle))) continue;
      eachNeighbour(triangle, [&](uint32_t other) {
        if (result.chartOf[other] != mesh::kNone) return;
        const Vec3 face = loose.face(other);
        if (!(region.faces(face) || isSliver(other, face)) || !region.claim(loose.centre(other))) return;
        result.chartOf[other] = chart;
        members.push_back(other);
      });
    }
    ++chart;
  }
  return result;
}

}  // namespace meshlode::tiles
