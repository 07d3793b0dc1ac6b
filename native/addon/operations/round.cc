// Rounding the attributes of one primitive. The other side is lib/native/round.ts.
#include "core/precision/round.h"

#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/precision/filtered.h"
#include "core/precision/weights.h"

namespace meshlode::addon {
namespace {

// Each attribute comes with one grid, in a flat list, which crosses the boundary several times faster than
// objects do.
struct RoundField {
  enum : uint8_t {
    kItem,
    kArray,
    kComponents,
    kNormalized,
    kUnlessDark,
    kOctahedralBits,
    kType,
    kStep,
    kUnit,
    kX,
    kY,
    kZ,
    kCount
  };
};

ComponentType storedTypeOf(const Value& code) {
  return static_cast<ComponentType>(static_cast<uint16_t>(code.count()));
}

// For each item, the array on the first of its grids that suits it; absent if none does.
const Operation roundAttributes("roundAttributes", [](const Value& request) -> Value {
  const std::span<const Value> fields = request["tries"].list();
  std::vector<Value> arrays;
  for (size_t at = 0; at + RoundField::kCount <= fields.size(); at += RoundField::kCount) {
    const Value* const row = &fields[at];
    if (row[RoundField::kItem].count() >= arrays.size()) arrays.emplace_back();
    if (arrays.back().present()) continue;
    const mesh::Attribute attribute =
        attributeOf(row[RoundField::kArray].array(), row[RoundField::kComponents].count(),
                    row[RoundField::kNormalized].flag());
    if (row[RoundField::kUnlessDark].flag() && precision::hasDarkShades(attribute)) continue;
    if (row[RoundField::kOctahedralBits].present()) {
      const meshopt::Coding coding{meshopt::Filter::Octahedral,
                                   static_cast<int>(row[RoundField::kOctahedralBits].count())};
      if (precision::spreadOf(attribute).isFinite)
        arrays.back() =
            Value(precision::throughFilter(attribute, coding), meshopt::decodedType(attribute, coding));
      continue;
    }
    const precision::Grid grid{
        row[RoundField::kStep].number(),
        {row[RoundField::kX].number(), row[RoundField::kY].number(), row[RoundField::kZ].number(), 0},
        storedTypeOf(row[RoundField::kType]),
        row[RoundField::kUnit].number()};
    if (auto rounded = precision::roundToGrid(attribute, grid))
      arrays.back() = Value(std::move(*rounded), grid.type);
  }
  return arrays;
});

const Operation roundWeights("roundWeights", [](const Value& request) -> Value {
  std::vector<deform::JointSet> sets;
  for (const Value& set : request["sets"].list())
    sets.push_back({attributeOf(set["joints"]), attributeOf(set["weights"])});
  const ComponentType type = storedTypeOf(request["componentType"]);
  std::vector<Value> arrays;
  for (auto& set : precision::roundWeights(sets, static_cast<uint32_t>(request["total"].count()), type)) {
    arrays.emplace_back(std::move(set.joints));
    arrays.emplace_back(std::move(set.weights), type);
  }
  return arrays;
});

}  // namespace
}  // namespace meshlode::addon
