#include "core/mesh/normals.h"

#include <algorithm>
#include <numbers>
#include <numeric>
#include <vector>

#include "core/mesh/adjacency.h"
#include "core/mesh/topology.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {
namespace {

constexpr Vec3 kFallback{0, 0, 1};

// The corners at one position, joined into smooth sectors.
class Fan {
 public:
  Fan(std::span<const uint32_t> corners, const FloatAttribute& positions, const Adjacency& adjacency,
      double creaseAngle)
      : corners_(corners),
        positions_(positions),
        adjacency_(adjacency),
        creased_(creaseAngle < std::numbers::pi),
        // The slack keeps an edge of just that angle smooth, whatever float32 did to its positions.
        leastCosine_(std::cos(creaseAngle) - 1e-6) {}

  void writeNormals(size_t place, std::span<float> normals) {
    const std::span<const uint32_t> around = adjacency_.cornersAt[place];
    collect(around);
    if (creased_) joinAcrossEdges();
    Vec3 anyNormal = kFallback;
    for (uint32_t i = 0; i < wedges_.size(); ++i)
      wedges_[sectorOf(i)].sum += wedges_[i].normal * wedges_[i].angle;
    for (uint32_t i = 0; i < wedges_.size(); ++i) {
      // Opposite faces cancel out, but for rounding errors.
      const Vec3 sum = wedges_[sectorOf(i)].sum;
      const Vec3 normal = dot(sum, sum) > 1e-20 ? normalize(sum) : wedges_[i].normal;
      storeFloats(&normals[size_t{3} * wedges_[i].corner], normal);
      anyNormal = normal;
    }
    // Borrowing a neighbour's normal spares a vertex of their own.
    for (const size_t corner : degenerate_) storeFloats(&normals[3 * corner], anyNormal);
  }

 private:
  // More than two triangles may share an edge. Each is compared with this many, to keep the work linear.
  static constexpr size_t kPartners = 8;

  struct Wedge {
    Vec3 normal;
    double angle;
    uint32_t corner;
    // A union-find forest; the root holds the sum of its sector.
    uint32_t parent;
    Vec3 sum{};
  };

  void collect(std::span<const uint32_t> around) {
    wedges_.clear();
    degenerate_.clear();
    for (const uint32_t corner : around) {
      const Vec3 origin = positions_.vec3(corners_[corner]);
      const Vec3 to = positions_.vec3(corners_[nextCorner(corner)]) - origin;
      const Vec3 from = positions_.vec3(corners_[previousCorner(corner)]) - origin;
      const Vec3 normal = cross(to, from);
      const double size = length(normal);
      if (hasDirection(size)) {
        const auto parent = static_cast<uint32_t>(creased_ ? wedges_.size() : 0);
        wedges_.push_back({normal * (1 / size), std::atan2(size, dot(to, from)), corner, parent});
      } else {
        degenerate_.push_back(corner);
      }
    }
  }

  void joinAcrossEdges() {
    edges_.clear();
    for (uint32_t i = 0; i < wedges_.size(); ++i) {
      edges_.emplace_back(adjacency_.placeOf[nextCorner(wedges_[i].corner)], i);
      edges_.emplace_back(adjacency_.placeOf[previousCorner(wedges_[i].corner)], i);
    }
    std::sort(edges_.begin(), edges_.end());
    for (size_t i = 0; i < edges_.size(); ++i) {
      const size_t end = std::min(edges_.size(), i + 1 + kPartners);
      for (size_t k = i + 1; k < end && edges_[k].first == edges_[i].first; ++k) {
        const uint32_t a = edges_[i].second;
        const uint32_t b = edges_[k].second;
        if (dot(wedges_[a].normal, wedges_[b].normal) < leastCosine_) continue;
        const uint32_t sector = sectorOf(a);
        wedges_[sectorOf(b)].parent = sector;
      }
    }
  }

  uint32_t sectorOf(uint32_t wedge) {
    while (wedges_[wedge].parent != wedge) {
      const uint32_t grandparent = wedges_[wedges_[wedge].parent].parent;
      wedges_[wedge].parent = grandparent;
      wedge = grandparent;
    }
    return wedge;
  }

  std::span<const uint32_t> corners_;
  const FloatAttribute& positions_;
  const Adjacency& adjacency_;
  bool creased_;
  double leastCosine_;
  std::vector<Wedge> wedges_;
  std::vector<uint32_t> degenerate_;
  // The place at the far end, and the wedge.
  std::vector<std::pair<uint32_t, uint32_t>> edges_;
};

}  // namespace

Array<float> flatNormals(std::span<const uint32_t> corners, const Attribute& positions) {
  const FloatAttribute floats(positions, 3);
  Array<float> normals(3 * corners.size());
  parallelRanges(corners.size() / 3, kGrain, [&](size_t begin, size_t end) {
    for (size_t first = 3 * begin; first < 3 * end; first += 3) {
      const auto corner = [&](size_t k) { return floats.vec3(corners[first + k]); };
      const Vec3 normal = normalize(areaNormal(corner(0), corner(1), corner(2)), kFallback);
      for (size_t k = 0; k < 3; ++k) storeFloats(&normals[3 * (first + k)], normal);
    }
  });
  return normals;
}

Array<float> smoothNormals(std::span<const uint32_t> corners, const Attribute& positions,
                           double creaseAngle) {
  const FloatAttribute floats(positions, 3);
  const Adjacency adjacency = findAdjacency(corners, positions);
  Array<float> normals(3 * corners.size());
  parallelRanges(adjacency.cornersAt.size(), kGrain, [&](size_t begin, size_t end) {
    Fan fan(corners, floats, adjacency, creaseAngle);
    for (size_t place = begin; place < end; ++place) fan.writeNormals(place, normals.span());
  });
  return normals;
}

VertexNormals shareNormals(std::span<uint32_t> corners, std::span<const float> cornerNormals,
                           size_t vertexCount) {
  const Attribute columns[] = {Attribute::of(corners), Attribute::of(cornerNormals, 3)};
  Groups groups = groupEqualRows(columns, corners.size());
  const size_t most = vertexCount + groups.firstRows.size();
  checkFits32(most, "vertices");

  Array<uint32_t> sources(most);
  std::iota(sources.data(), sources.data() + vertexCount, 0U);
  const Array<uint32_t> cornerOf(most, kNone);
  auto count = static_cast<uint32_t>(vertexCount);
  // From here on, `firstRows` holds the vertex of each group.
  for (uint32_t& corner : groups.firstRows) {
    const uint32_t old = corners[corner];
    const uint32_t vertex = cornerOf[old] == kNone ? old : count++;
    sources[vertex] = old;
    cornerOf[vertex] = std::exchange(corner, vertex);
  }
  sources.shrink(count);
  for (size_t corner = 0; corner < corners.size(); ++corner)
    corners[corner] = groups.firstRows[groups.groupOf[corner]];

  Array<float> normals(size_t{3} * count);
  for (size_t vertex = 0; vertex < count; ++vertex) {
    if (cornerOf[vertex] == kNone) {
      storeFloats(&normals[3 * vertex], kFallback);
    } else {
      std::copy_n(&cornerNormals[size_t{3} * cornerOf[vertex]], 3, &normals[3 * vertex]);
    }
  }
  return {std::move(normals), std::move(sources)};
}

}  // namespace meshlode::mesh
