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

Vector predict(uint32_t entry, Parallelogram around, const uint32_t* uvs, const uint32_t* positions,
               Orientations& orientations) {
  if (around.next >= entry) return entry == 0 ? Vector{} : Vector::at<2>(uvs, entry - 1);
  const Vector startUv = Vector::at<2>(uvs, around.next);
  if (around.previous >= entry) return startUv;
  const Vector edgeUv = Vector::at<2>(uvs, around.previous) - startUv;
  const Vector start = Vector::at<3>(positions, around.next);
  const Vector edge = Vector::at<3>(positions, around.previous) - start;
  const uint64_t edgeSquared = edge.dot(edge);
  const auto divisor = static_cast<int64_t>(edgeSquared);
  if (divisor <= 0 || (edgeUv.x | edgeUv.y) == 0) return startUv;

  // The tip's distances along the edge and away from it, each times the edge's length.
  const Vector tip = Vector::at<3>(positions, entry) - start;
  const uint64_t along = edge.dot(tip);
  const Vector height = tip - edge * along / divisor;
  const uint64_t away = floorOfRoot(height.dot(height) * edgeSquared);
  const Vector sideways = Vector{edgeUv.y, 0 - edgeUv.x, 0} * (orientations.next() ? away : 0 - away);
  return (startUv * edgeSquared + edgeUv * along + sideways) / divisor;
}

}  // namespace

void undoTexCoordPrediction(const CodedAttribute& attribute, const MeshContext& mesh) {
  const Wrap wrap(attribute.prediction);
  Orientations orientations(attribute.prediction.flags[0]);
  uint32_t* const uvs = attribute.symbols.values.data();
  uint32_t entry = 0;
  for (const Parallelogram& around : mesh.traversal->parallelograms) {
    checkpointAt(entry);
    const Vector predicted = predict(entry, around, uvs, mesh.positions, orientations);
    uint32_t* const uv = uvs + size_t{entry++} * 2;
    uv[0] = wrap(static_cast<uint32_t>(predicted.x), uv[0]);
    uv[1] = wrap(static_cast<uint32_t>(predicted.y), uv[1]);
  }
}

}  // namespace meshlode::draco
