#include "core/draco/prediction.h"

#include "core/draco/predictors/normal.h"
#include "core/draco/predictors/parallelogram.h"
#include "core/draco/predictors/texcoord.h"
#include "core/draco/predictors/wrap.h"

namespace meshlode::draco {
namespace {

template <typename Width>
void undoDifferences(std::span<uint32_t> values, Width width, Wrap wrap) {
  for (size_t at = width; at < values.size(); ++at) values[at] = wrap.correct(values[at - width], values[at]);
}

template <typename Width>
void undoParallelograms(uint32_t* values, Width width, Wrap wrap,
                        std::span<const Parallelogram> parallelograms) {
  for (uint32_t entry = 1; entry < parallelograms.size(); ++entry) {
    checkpointAt(entry);
    const Parallelogram around =
        parallelograms[entry].isBefore(entry) ? parallelograms[entry] : repeating(entry - 1);
    const uint32_t* const next = values + around.next * size_t{width};
    const uint32_t* const previous = values + around.previous * size_t{width};
    const uint32_t* const opposite = values + around.opposite * size_t{width};
    uint32_t* const value = values + entry * width;
    for (size_t part = 0; part < width; ++part) {
      value[part] = wrap.correct(next[part] + previous[part] - opposite[part], value[part]);
    }
  }
}

// Predicts the mean of the parallelograms that the encoder did not mark as lying across a crease.
template <typename Width>
void undoMultiParallelograms(uint32_t* values, Width width, const Prediction& prediction,
                             const MeshContext& mesh) {
  const Wrap wrap(prediction.lowest, prediction.highest);
  auto creases = prediction.flags;
  const Corners table = mesh.table->corners();
  const Traversal& traversal = *mesh.traversal;
  for (uint32_t entry = 1; entry < traversal.corners.size(); ++entry) {
    checkpointAt(entry);
    Parallelograms found;
    const size_t count =
        findParallelograms(table, traversal.entryOfVertex.data(), entry, traversal.corners[entry], found);
    size_t used = 0;
    for (size_t index = 0; index < count; ++index) {
      found[used] = found[index];
      used += static_cast<size_t>(!creases[count - 1].next());
    }
    if (used == 0) found[used++] = repeating(entry - 1);

    for (size_t part = 0; part < width; ++part) {
      const auto at = [&](uint32_t index) -> uint32_t& { return values[index * size_t{width} + part]; };
      uint32_t sum = 0;
      for (const Parallelogram& one : std::span(found).first(used))
        sum += at(one.next) + at(one.previous) - at(one.opposite);
      at(entry) = wrap.correct(meanOf(sum, used), at(entry));
    }
  }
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

void undoTexCoords(const CodedAttribute& attribute, const MeshContext& mesh) {
  const Wrap wrap(attribute.prediction.lowest, attribute.prediction.highest);
  Orientations orientations(attribute.prediction.flags[0]);
  uint32_t* const uvs = attribute.symbols.values.data();
  const auto choose = [&](const MirroredTips& tips) { return tips.on(orientations.next()); };
  uint32_t entry = 0;
  for (const Parallelogram& around : mesh.traversal->parallelograms) {
    checkpointAt(entry);
    const Vector predicted = predictTexCoord(entry, around, uvs, mesh.positions, choose);
    uint32_t* const uv = uvs + size_t{entry++} * 2;
    uv[0] = wrap.correct(static_cast<uint32_t>(predicted.x), uv[0]);
    uv[1] = wrap.correct(static_cast<uint32_t>(predicted.y), uv[1]);
  }
}

// By entry.
Array<Vector> sumFaceNormals(const MeshContext& mesh) {
  auto sums = Array<Vector>::zeroed(mesh.table->vertexCount());
  const uint32_t* const vertices = mesh.table->vertices.data();
  const uint32_t* const entryOfVertex = mesh.traversal->entryOfVertex.data();
  for (uint32_t face = 0, count = mesh.table->faceCount(); face < count; ++face) {
    checkpointAt(face);
    const auto entryAt = [&](size_t corner) { return entryOfVertex[vertices[size_t{face} * 3 + corner]]; };
    const std::array entries{entryAt(0), entryAt(1), entryAt(2)};
    const Vector normal = faceNormal(mesh, entries[0], entries[1], entries[2]);
    for (const uint32_t entry : entries) sums[entry] = sums[entry] + normal;
  }
  return sums;
}

void undoGeometricNormals(uint32_t* values, const Prediction& prediction, const MeshContext& mesh) {
  const Octahedron octahedron(prediction.highest);
  const Array<Vector> normals = sumFaceNormals(mesh);
  FlagDecoder reversed = prediction.flags[0].decoder;
  size_t entry = 0;
  for (const Vector& normal : normals) {
    checkpointAt(entry);
    uint32_t* const value = values + 2 * entry++;
    const Octahedron::Point predicted = octahedron.project(normal, reversed.next());
    octahedron.store(octahedron.correct(predicted, value), value);
  }
}

void undoNormalDifferences(std::span<uint32_t> values, const Prediction& prediction) {
  const Octahedron octahedron(prediction.highest);
  Octahedron::Point point = octahedron.corner();
  for (size_t at = 0; at < values.size(); at += 2) {
    checkpointAt(at);
    point = octahedron.correct(point, &values[at]);
    octahedron.store(point, &values[at]);
  }
}

}  // namespace

void undoPrediction(const CodedAttribute& attribute, const MeshContext& mesh) {
  const Prediction& prediction = attribute.prediction;
  const std::span<uint32_t> values = attribute.symbols.values.span();
  if (prediction.scheme == Scheme::None) {
    for (uint32_t& value : values) value = unzigzag(value);
    return;
  }
  if (prediction.scheme == Scheme::GeometricNormal)
    return undoGeometricNormals(values.data(), prediction, mesh);
  if (attribute.coding == Coding::Octahedral) return undoNormalDifferences(values, prediction);
  if (prediction.scheme == Scheme::TexCoords) return undoTexCoords(attribute, mesh);

  const Wrap wrap(prediction.lowest, prediction.highest);
  for (uint32_t& value : values.first(attribute.components)) value = wrap.correct(0, value);
  withComponentCount(attribute.components, [&](auto width) {
    if (prediction.scheme == Scheme::Difference) {
      undoDifferences(values, width, wrap);
    } else if (prediction.scheme == Scheme::Parallelogram) {
      undoParallelograms(values.data(), width, wrap, mesh.traversal->parallelograms.span());
    } else {
      undoMultiParallelograms(values.data(), width, prediction, mesh);
    }
  });
}

}  // namespace meshlode::draco
