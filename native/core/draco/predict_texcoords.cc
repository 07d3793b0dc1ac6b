// Predicts that a triangle has the same shape in the texture as in space, which leaves one flag to say on
// which side of its known edge it lies.
#include <cmath>

#include "core/draco/prediction.h"
#include "core/draco/vector.h"

namespace meshlode::draco {
namespace {

uint64_t floorOfRoot(uint64_t value) {
  uint64_t root =
      std::min<uint64_t>(static_cast<uint64_t>(std::sqrt(static_cast<double>(value))), UINT32_MAX);
  if (root * root > value) --root;
  return root < UINT32_MAX && (root + 1) * (root + 1) <= value ? root + 1 : root;
}

// Stored last first, each as whether it equals the one before.
class Orientations {
 public:
  explicit Orientations(Flags flags) : sides_(flags.left), left_(flags.left) {
    bool side = true;
    for (bool& stored : sides_) stored = side = side == flags.decoder.next();
  }

  bool next() {
    if (left_ == 0) invalid("the orientations of texture coordinates run out");
    return sides_[--left_];
  }

 private:
  Array<bool> sides_;
  size_t left_;
};

class Predictor {
 public:
  Predictor(const CodedAttribute& attribute, const MeshContext& mesh)
      : values_(attribute.symbols.values.data()),
        table_(mesh.table->corners()),
        entryOfVertex_(mesh.traversal->entryOfVertex.data()),
        positions_(mesh.positions),
        orientations_(attribute.prediction.flags[0]) {}

  Vector predict(uint32_t entry, Corner corner) {
    const uint32_t from = table_.vertex(next(corner));
    const uint32_t to = table_.vertex(previous(corner));
    if (entryOfVertex_[from] >= entry) return entry == 0 ? Vector{} : uvOf(entry - 1);
    const Vector fromUv = uvOf(entryOfVertex_[from]);
    if (entryOfVertex_[to] >= entry) return fromUv;
    const Vector edgeUv = uvOf(entryOfVertex_[to]) - fromUv;
    const Vector edge = Vector::of(positions_[to]) - Vector::of(positions_[from]);
    const uint64_t edgeSquared = edge.dot(edge);
    const auto divisor = static_cast<int64_t>(edgeSquared);
    if (divisor <= 0 || (edgeUv.x | edgeUv.y) == 0) return fromUv;

    // The tip's distances along the edge and away from it, each times the edge's length.
    const Vector tip = Vector::of(positions_[table_.vertex(corner)]) - Vector::of(positions_[from]);
    const uint64_t along = edge.dot(tip);
    const Vector height = tip - edge * along / divisor;
    const uint64_t away = floorOfRoot(height.dot(height) * edgeSquared);
    const Vector sideways = Vector{edgeUv.y, 0 - edgeUv.x, 0} * (orientations_.next() ? away : 0 - away);
    return (fromUv * edgeSquared + edgeUv * along + sideways) / divisor;
  }

 private:
  [[nodiscard]] Vector uvOf(size_t entry) const {
    return Vector::of(
        {static_cast<int32_t>(values_[2 * entry]), static_cast<int32_t>(values_[2 * entry + 1]), 0});
  }

  const uint32_t* values_;
  Corners table_;
  const uint32_t* entryOfVertex_;
  std::span<const IntegerPosition> positions_;
  Orientations orientations_;
};

}  // namespace

void undoTexCoordPrediction(const CodedAttribute& attribute, const MeshContext& mesh) {
  const Wrap wrap(attribute.prediction);
  Predictor predictor(attribute, mesh);
  uint32_t* value = attribute.symbols.values.data();
  uint32_t entry = 0;
  for (const Corner corner : mesh.traversal->corners) {
    checkpointAt(entry);
    const Vector predicted = predictor.predict(entry++, corner);
    value[0] = wrap(static_cast<uint32_t>(predicted.x), value[0]);
    value[1] = wrap(static_cast<uint32_t>(predicted.y), value[1]);
    value += 2;
  }
}

}  // namespace meshlode::draco
