// Normals are points on an octahedron that is unfolded into a square: the half with x >= 0 is the diamond in
// the middle, and the other half makes the corners.
// Meyer and others, "On floating-point normal vectors", 2010.
#include <cstdlib>

#include "core/draco/prediction.h"
#include "core/draco/vector.h"

namespace meshlode::draco {
namespace {

// Measured from the centre of the square.
struct Point {
  int32_t s;
  int32_t t;
};

// All ones or all zeros. Noisy normals make every test here a coin toss, so none of them is a branch.
using Mask = int32_t;

constexpr Mask isNegative(int32_t value) { return value >> 31; }
constexpr int32_t negateIf(Mask mask, int32_t value) { return (value ^ mask) - mask; }
constexpr int32_t choose(Mask mask, int32_t yes, int32_t no) { return no ^ ((yes ^ no) & mask); }

class Octahedron {
 public:
  explicit Octahedron(const Prediction& prediction) : period_(prediction.highest), radius_(period_ / 2) {}

  // The encoder moves the prediction into the diamond, turns it to the lower left quadrant, and takes the
  // correction there. Turning the correction back instead comes to the same.
  [[nodiscard]] Point correct(Point predicted, const uint32_t* correction) const {
    const Mask outside = isNegative(radius_ - std::abs(predicted.s) - std::abs(predicted.t));
    const auto [s, t] = mirrorIf(outside, predicted);
    const Mask flipS = isNegative(isNegative(t) - s);
    const Mask flipT = isNegative(isNegative(-s) - t);
    const int32_t first = static_cast<int32_t>(correction[0]) & period_;
    const int32_t second = static_cast<int32_t>(correction[1]) & period_;
    const Mask swap = flipS ^ flipT;
    return mirrorIf(outside, {wrap(s + negateIf(flipS, choose(swap, second, first))),
                              wrap(t + negateIf(flipT, choose(swap, first, second)))});
  }

  [[nodiscard]] Point corner() const { return {-radius_, -radius_}; }

  void store(Point point, uint32_t* value) const {
    value[0] = static_cast<uint32_t>(point.s + radius_);
    value[1] = static_cast<uint32_t>(point.t + radius_);
  }

  // Where the direction, or its reverse, meets the octahedron.
  [[nodiscard]] Point project(Vector direction, bool reversed) const {
    constexpr int64_t kLongest = int64_t{1} << 29;
    if (const int64_t length = taxicabLength(direction); length > kLongest)
      direction = direction / (length / kLongest);
    const int64_t wideX = static_cast<int32_t>(direction.x);
    const int64_t wideY = static_cast<int32_t>(direction.y);
    const int64_t wideZ = static_cast<int32_t>(direction.z);
    const int64_t length = std::abs(wideX) + std::abs(wideY) + std::abs(wideZ);
    const int32_t x = length == 0 ? radius_ : static_cast<int32_t>(wideX * radius_ / length);
    const int32_t y = length == 0 ? 0 : static_cast<int32_t>(wideY * radius_ / length);
    const int32_t z = negateIf(isNegative(static_cast<int32_t>(wideZ)), radius_ - std::abs(x) - std::abs(y));
    const Mask reverse = -static_cast<Mask>(reversed);
    return unfold(negateIf(reverse, x), negateIf(reverse, y), negateIf(reverse, z));
  }

 private:
  // Saturates.
  static int64_t taxicabLength(Vector vector) {
    uint64_t sum = 0;
    for (const uint64_t part : {vector.x, vector.y, vector.z}) {
      sum = std::min<uint64_t>(sum + std::min(part, 0 - part), INT64_MAX);
    }
    return static_cast<int64_t>(sum);
  }

  [[nodiscard]] Point unfold(int32_t x, int32_t y, int32_t z) const {
    const Mask behind = isNegative(x);
    int32_t s = choose(behind, negateIf(isNegative(y), radius_ - std::abs(z)), y);
    int32_t t = choose(behind, negateIf(isNegative(z), radius_ - std::abs(y)), z);
    // The two halves of each side of the square are one edge of the octahedron, and all corners one point.
    const bool onSide = std::abs(s) == radius_;
    const bool onTopOrBottom = std::abs(t) == radius_;
    if (onSide && onTopOrBottom) return {radius_, radius_};
    if (onSide) t = s < 0 ? -std::abs(t) : std::abs(t);
    if (onTopOrBottom) s = t < 0 ? -std::abs(s) : std::abs(s);
    return {s, t};
  }

  // Swaps the diamond and the corners.
  [[nodiscard]] Point mirrorIf(Mask mask, Point point) const {
    const auto [s, t] = point;
    return {choose(mask, negateIf(isNegative(s + isNegative(t)), radius_ - std::abs(t)), s),
            choose(mask, negateIf(isNegative(t + isNegative(s)), radius_ - std::abs(s)), t)};
  }

  [[nodiscard]] int32_t wrap(int32_t value) const {
    return value - (isNegative(radius_ - value) & period_) + (isNegative(value + radius_) & period_);
  }

  int32_t period_;
  int32_t radius_;
};

// By entry, the sum of its faces' normals, weighted by area. A face's share is the same at each corner.
Array<Vector> sumFaceNormals(const MeshContext& mesh) {
  auto sums = Array<Vector>::zeroed(mesh.table->vertexCount());
  const uint32_t* const vertices = mesh.table->vertices.data();
  const uint32_t* const entryOfVertex = mesh.traversal->entryOfVertex.data();
  for (uint32_t face = 0, count = mesh.table->faceCount(); face < count; ++face) {
    checkpointAt(face);
    const auto entryAt = [&](size_t corner) { return entryOfVertex[vertices[size_t{face} * 3 + corner]]; };
    const std::array entries{entryAt(0), entryAt(1), entryAt(2)};
    const auto position = [&](size_t corner) { return Vector::at<3>(mesh.positions, entries[corner]); };
    const Vector normal = (position(1) - position(0)).cross(position(2) - position(0));
    for (const uint32_t entry : entries) sums[entry] = sums[entry] + normal;
  }
  return sums;
}

void undoGeometric(uint32_t* values, const Prediction& prediction, const MeshContext& mesh) {
  const Octahedron octahedron(prediction);
  const Array<Vector> normals = sumFaceNormals(mesh);
  FlagDecoder reversed = prediction.flags[0].decoder;
  size_t entry = 0;
  for (const Vector& normal : normals) {
    checkpointAt(entry);
    uint32_t* const value = values + 2 * entry++;
    const Point predicted = octahedron.project(normal, reversed.next());
    octahedron.store(octahedron.correct(predicted, value), value);
  }
}

void undoDifferences(std::span<uint32_t> values, const Prediction& prediction) {
  const Octahedron octahedron(prediction);
  Point point = octahedron.corner();
  for (size_t at = 0; at < values.size(); at += 2) {
    checkpointAt(at);
    point = octahedron.correct(point, &values[at]);
    octahedron.store(point, &values[at]);
  }
}

}  // namespace

void undoNormalPrediction(const CodedAttribute& attribute, const MeshContext& mesh) {
  if (attribute.prediction.scheme == Scheme::GeometricNormal) {
    undoGeometric(attribute.symbols.values.data(), attribute.prediction, mesh);
  } else {
    undoDifferences(attribute.symbols.values.span(), attribute.prediction);
  }
}

}  // namespace meshlode::draco
