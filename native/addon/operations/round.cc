// Rounding the attributes of one primitive. The other side is lib/native/round.ts.
#include "core/precision/round.h"

#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/precision/weights.h"

namespace meshlode::addon {
namespace {

ComponentType storedTypeOf(const Value& holder) {
  return static_cast<ComponentType>(static_cast<uint16_t>(holder["componentType"].count()));
}

// On the first of the grids that suits it. Absent if none does.
Value roundAttribute(const mesh::Attribute& attribute, std::span<const Value> grids) {
  for (const Value& given : grids) {
    if (given["unlessDark"].flag() && precision::hasDarkShades(attribute)) continue;
    precision::Grid grid{.step = given["step"].number(), .type = storedTypeOf(given)};
    grid.unit = given["unit"].present() ? given["unit"].number() : grid.step;
    const std::span<const Value> origin = given["origin"].list();
    for (size_t k = 0; k < std::min(origin.size(), grid.origin.size()); ++k)
      grid.origin[k] = origin[k].number();
    if (auto rounded = precision::roundToGrid(attribute, grid)) return {std::move(*rounded), grid.type};
  }
  return {};
}

const Operation roundAttributes("roundAttributes", [](const Value& request) -> Value {
  std::vector<Value> arrays;
  for (const Value& item : request["items"].list())
    arrays.push_back(roundAttribute(attributeOf(item["attribute"]), item["grids"].list()));
  return arrays;
});

const Operation roundWeights("roundWeights", [](const Value& request) -> Value {
  std::vector<deform::JointSet> sets;
  for (const Value& set : request["sets"].list())
    sets.push_back({attributeOf(set["joints"]), attributeOf(set["weights"])});
  const ComponentType type = storedTypeOf(request);
  std::vector<Value> arrays;
  for (auto& set : precision::roundWeights(sets, static_cast<uint32_t>(request["total"].count()), type)) {
    arrays.emplace_back(std::move(set.joints));
    arrays.emplace_back(std::move(set.weights), type);
  }
  return arrays;
});

}  // namespace
}  // namespace meshlode::addon
