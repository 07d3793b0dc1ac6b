// Turns an attribute's corrections into its integer values, in place. Arithmetic wraps around, as the
// encoder's does, so damaged data gives wrong values and nothing worse.
#pragma once

#include <algorithm>
#include <cstdint>
#include <type_traits>

#include "core/draco/attribute.h"

namespace meshlode::draco {

// What the schemes that use the mesh need of it.
struct MeshContext {
  const CornerTable* table = nullptr;
  const Traversal* traversal = nullptr;
  // Three coordinates an entry.
  const uint32_t* positions = nullptr;
};

void undoPrediction(const CodedAttribute& attribute, const MeshContext& mesh);

// The schemes in files of their own.
void undoNormalPrediction(const CodedAttribute& attribute, const MeshContext& mesh);
void undoTexCoordPrediction(const CodedAttribute& attribute, const MeshContext& mesh);

// Adds a correction to a prediction, within the range of the values.
class Wrap {
 public:
  explicit Wrap(const Prediction& prediction)
      : lowest_(prediction.lowest),
        highest_(prediction.highest),
        period_(static_cast<uint32_t>(highest_ - lowest_) + 1) {}

  [[nodiscard]] uint32_t operator()(uint32_t predicted, uint32_t symbol) const {
    const int32_t clamped = std::min(std::max(static_cast<int32_t>(predicted), lowest_), highest_);
    const uint32_t sum = static_cast<uint32_t>(clamped) + unzigzag(symbol);
    if (sum - static_cast<uint32_t>(lowest_) < period_) [[likely]]
      return sum;
    return static_cast<int32_t>(sum) > highest_ ? sum - period_ : sum + period_;
  }

 private:
  int32_t lowest_;
  int32_t highest_;
  uint32_t period_;
};

// Calls visit(count) with a constant for the usual numbers of components, so that their loops unroll.
template <typename Visit>
void withComponentCount(size_t count, const Visit& visit) {
  if (count == 2) return visit(std::integral_constant<size_t, 2>{});
  if (count == 3) return visit(std::integral_constant<size_t, 3>{});
  visit(count);
}

}  // namespace meshlode::draco
