// Touma and Gotsman, "Triangle mesh compression", 1998 (the parallelogram rule).
#include "core/draco/prediction.h"

namespace meshlode::draco {
namespace {

template <typename Width>
void undoDifferences(std::span<uint32_t> values, Width width, Wrap wrap) {
  for (size_t at = width; at < values.size(); ++at) values[at] = wrap(values[at - width], values[at]);
}

// Predicts that entry's own value.
constexpr Parallelogram repeating(uint32_t entry) { return {entry, entry, entry}; }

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
      value[part] = wrap(next[part] + previous[part] - opposite[part], value[part]);
    }
  }
}

using Parallelograms = std::array<Parallelogram, 4>;

// The first four around the entry's vertex that are already decoded: leftwards, then rightwards.
size_t findParallelograms(Corners table, const uint32_t* entryOfVertex, uint32_t entry, Corner start,
                          Parallelograms& found) {
  size_t count = 0;
  const auto consider = [&](Corner corner) {
    const Corner across = table.opposite(corner);
    if (across == kNone) return;
    const Parallelogram candidate{entryOfVertex[table.vertex(next(corner))],
                                  entryOfVertex[table.vertex(previous(corner))],
                                  entryOfVertex[table.vertex(across)]};
    found[count] = candidate;
    count += static_cast<size_t>(candidate.isBefore(entry));
  };
  Corner corner = start;
  do {
    consider(corner);
    corner = table.swingLeft(corner);
  } while (corner != kNone && corner != start && count < found.size());
  if (corner != kNone) return count;
  for (corner = table.swingRight(start); corner != kNone && count < found.size();
       corner = table.swingRight(corner)) {
    consider(corner);
  }
  return count;
}

// Predicts the mean of the parallelograms that the encoder did not mark as lying across a crease.
template <typename Width>
void undoMultiParallelograms(uint32_t* values, Width width, const Prediction& prediction,
                             const MeshContext& mesh) {
  const Wrap wrap(prediction);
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
      at(entry) =
          wrap(static_cast<uint32_t>(static_cast<int32_t>(sum) / static_cast<int32_t>(used)), at(entry));
    }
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
  if (attribute.coding == Coding::Octahedral) return undoNormalPrediction(attribute, mesh);
  if (prediction.scheme == Scheme::TexCoords) return undoTexCoordPrediction(attribute, mesh);

  const Wrap wrap(prediction);
  for (uint32_t& value : values.first(attribute.components)) value = wrap(0, value);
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
