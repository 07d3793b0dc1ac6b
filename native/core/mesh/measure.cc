#include "core/mesh/measure.h"

#include <array>
#include <vector>

#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {
namespace {

constexpr size_t kBlock = 1024;
// With fewer instances, a summary costs more than it saves.
constexpr size_t kSummarizedFrom = 4;

// Calls visit(a, b, c) with the corners of triangles `begin` to `end`.
template <typename Visit>
void eachTriangle(const Topology& topology, const FloatAttribute& positions, size_t begin, size_t end,
                  const Visit& visit) {
  std::array<uint32_t, 3 * kBlock> block;
  for (size_t first = begin; first < end; first += kBlock) {
    const size_t size = 3 * std::min(kBlock, end - first);
    topology.readTriangles(first, {block.data(), size});
    for (size_t i = 0; i < size; i += 3) {
      visit(positions.vec3(block[i]), positions.vec3(block[i + 1]), positions.vec3(block[i + 2]));
    }
  }
}

// Adds up part(begin, end) over [0, count).
template <typename Sum, typename Part>
Sum sumRanges(size_t count, size_t grain, const Part& part) {
  if (count <= grain) return part(0, count);
  std::vector<Sum> parts(divideRoundingUp(count, grain));
  parallelRanges(count, grain, [&](size_t begin, size_t end) { parts[begin / grain] = part(begin, end); });
  Sum total;
  for (const Sum& each : parts) total.add(each);
  return total;
}

template <typename Place>
Measurement measureTriangles(const Topology& topology, const FloatAttribute& positions, const Place& place) {
  return sumRanges<Measurement>(topology.triangleCount(), kGrain, [&](size_t begin, size_t end) {
    Box bounds;
    double twiceArea = 0;
    eachTriangle(topology, positions, begin, end, [&](Vec3 localA, Vec3 localB, Vec3 localC) {
      const Vec3 a = place(localA);
      const Vec3 b = place(localB);
      const Vec3 c = place(localC);
      const double size = length(areaNormal(a, b, c));
      if (std::isfinite(size)) {
        twiceArea += size;
        bounds.add(a);
        bounds.add(b);
        bounds.add(c);
      } else {
        for (const Vec3 corner : {a, b, c}) bounds.addIfFinite(corner);
      }
    });
    return Measurement{end - begin, bounds, twiceArea / 2};
  });
}

Measurement measureInstance(const Topology& topology, const FloatAttribute& positions, const Matrix& matrix) {
  if (topology.hasTriangles()) {
    if (matrix == Matrix{}) return measureTriangles(topology, positions, [](Vec3 point) { return point; });
    return measureTriangles(topology, positions, [matrix](Vec3 point) { return matrix.point(point); });
  }
  return sumRanges<Measurement>(topology.indexCount(), kGrain, [&](size_t begin, size_t end) {
    const Array<uint32_t> vertices(end - begin);
    topology.readIndices(begin, vertices.span());
    Measurement result;
    for (const uint32_t vertex : vertices) result.bounds.addIfFinite(matrix.point(positions.vec3(vertex)));
    return result;
  });
}

// What lets most instances be measured without a look at their vertices.
class Summary {
 public:
  Summary(const Topology& topology, const FloatAttribute& positions)
      : local_(measureInstance(topology, positions, {})) {
    eachTriangle(topology, positions, 0, topology.triangleCount(), [this](Vec3 a, Vec3 b, Vec3 c) {
      const Vec3 normal = areaNormal(a, b, c);
      const Vec3 unit = normalize(normal);
      if (unit == Vec3{}) return;
      spread_.x += normal * (unit.x / 2);
      spread_.y += normal * (unit.y / 2);
      spread_.z += normal * (unit.z / 2);
    });
  }

  // The area, if the transform scales evenly. Rotations stored as float32 are even only to 1e-7, so this
  // takes the mean square of the triangles' growth, whose error is the square of that.
  [[nodiscard]] std::optional<double> area(const Matrix& matrix) const {
    const auto [x, y, z, unused] = matrix.forNormals();
    const Vec3 rowX{dot(x, x), dot(x, y), dot(x, z)};
    const Vec3 rowY{rowX.y, dot(y, y), dot(y, z)};
    const Vec3 rowZ{rowX.z, rowY.z, dot(z, z)};
    const double unevenness =
        length({rowX.y, rowX.z, rowY.z}) + length({rowY.y - rowX.x, rowZ.z - rowX.x, 0});
    const double squared = local_.area * (dot(rowX, spread_.x) + dot(rowY, spread_.y) + dot(rowZ, spread_.z));
    if (!(unevenness <= 2e-6 * rowX.x && std::isfinite(squared) && isFinite(matrix.translation))) return {};
    return std::sqrt(squared);
  }

  // A box around the instance, which may be loose.
  [[nodiscard]] Box enclosure(const Matrix& matrix) const {
    Box box;
    if (local_.bounds.empty()) return box;
    const auto [min, max] = local_.bounds;
    for (int corner = 0; corner < 8; ++corner) {
      box.add(matrix.point({(corner & 1) != 0 ? max.x : min.x, (corner & 2) != 0 ? max.y : min.y,
                            (corner & 4) != 0 ? max.z : min.z}));
    }
    return box;
  }

 private:
  Measurement local_;
  // The sum of each triangle's area times the outer product of its unit normal with itself.
  Matrix spread_{{}, {}, {}, {}};
};

// An instance needs a look at its vertices only if it scales unevenly, or may reach beyond all the others.
Measurement measureMany(const Topology& topology, const FloatAttribute& positions,
                        std::span<const double> matrices) {
  const size_t instances = matrices.size() / kMatrixSize;
  const auto matrixOf = [&](size_t instance) {
    return Matrix::fromColumns(&matrices[instance * kMatrixSize]);
  };
  const Summary summary(topology, positions);
  uint32_t someVertex = 0;
  topology.readIndices(0, {&someVertex, 1});
  Box reached;
  for (size_t i = 0; i < instances; ++i) reached.addIfFinite(matrixOf(i).point(positions.vec3(someVertex)));

  const size_t grain = std::max<size_t>(64, kGrain / topology.indexCount());
  return sumRanges<Measurement>(instances, grain, [&](size_t begin, size_t end) {
    Measurement sum{.bounds = reached};
    for (size_t i = begin; i < end; ++i) {
      checkpoint();
      const Matrix matrix = matrixOf(i);
      const std::optional<double> area = summary.area(matrix);
      Box grown = sum.bounds;
      grown.add(summary.enclosure(matrix));
      sum.add(area && grown == sum.bounds ? Measurement{topology.triangleCount(), {}, *area}
                                          : measureInstance(topology, positions, matrix));
    }
    return sum;
  });
}

struct Total {
  double value = 0;
  void add(Total other) { value += other.value; }
};

}  // namespace

Measurement measure(const Topology& topology, const Attribute& positions, std::span<const double> matrices) {
  const FloatAttribute floats(positions, 3);
  if (matrices.size() >= kSummarizedFrom * kMatrixSize && topology.indexCount() >= 3) {
    return measureMany(topology, floats, matrices);
  }
  return sumRanges<Measurement>(matrices.size() / kMatrixSize, kGrain, [&](size_t begin, size_t end) {
    Measurement sum;
    for (size_t i = begin; i < end; ++i) {
      sum.add(measureInstance(topology, floats, Matrix::fromColumns(&matrices[i * kMatrixSize])));
    }
    return sum;
  });
}

double signedVolume(const Topology& topology, const Attribute& positions) {
  const FloatAttribute floats(positions, 3);
  const auto sumTetrahedra = [&](size_t begin, size_t end) {
    Total sum;
    eachTriangle(topology, floats, begin, end, [&sum](Vec3 a, Vec3 b, Vec3 c) {
      const double size = dot(a, areaNormal(a, b, c));
      if (std::isfinite(size)) sum.value += size;
    });
    return sum;
  };
  return sumRanges<Total>(topology.triangleCount(), kGrain, sumTetrahedra).value / 6;
}

}  // namespace meshlode::mesh
