#include "core/formats/ply/columns.h"

#include <algorithm>
#include <atomic>

#include "core/runtime/thread_pool.h"
#include "core/text/scanner.h"

namespace meshlode::formats {
namespace {

// Every primitive gets an accessor for each.
constexpr size_t kMaxColumns = 256;
constexpr size_t kMaxSemanticBytes = 64;
constexpr std::string_view kRemainder = "_REMAINDER";

// "scalar_Intensity" becomes "_SCALAR_INTENSITY", which is also a name that shaders can use.
std::string semanticOf(std::string_view name, const std::vector<PlyColumn>& taken) {
  std::string semantic = "_";
  for (const char letter : name.substr(name.starts_with('_') ? 1 : 0, kMaxSemanticBytes)) {
    const bool isLetter = (letter | 0x20) >= 'a' && (letter | 0x20) <= 'z';
    semantic += isLetter ? static_cast<char>(letter & ~0x20) : isDigit(letter) ? letter : '_';
  }
  const auto isTaken = [&](const PlyColumn& column) { return column.semantic == semantic; };
  while (semantic.ends_with(kRemainder) || std::any_of(taken.begin(), taken.end(), isTaken))
    semantic += describe("_", taken.size());
  return semantic;
}

}  // namespace

void addColumn(PlyHeader& header, PlyColumn column, std::span<PlyProperty* const> properties) {
  for (size_t component = 0; component < properties.size(); ++component) {
    if (properties[component] == nullptr) continue;
    properties[component]->role = PlyRole::Column;
    properties[component]->column = header.columns.size();
    properties[component]->component = component;
  }
  column.components = properties.size();
  header.columns.push_back(std::move(column));
}

void addCustomColumns(PlyHeader& header, PlyElement& vertices) {
  for (PlyProperty& property : vertices.properties) {
    if (property.role != PlyRole::Unused || property.lengthType || property.name.empty()) continue;
    if (header.columns.size() >= kMaxColumns) return;
    const std::string semantic = semanticOf(property.name, header.columns);
    const std::string declaration = describe(nameOf(property.type), " ", property.name);
    addColumn(header, {semantic, declaration, vertices.count}, std::array{&property});
    if (property.type <= PlyType::Float32) continue;
    property.role = PlyRole::WideColumn;
    header.columns.push_back({describe(semantic, kRemainder), "", vertices.count, 2});
  }
}

bool makeFinite(std::span<float> values) {
  std::atomic<bool> finite{true};
  parallelRanges(values.size(), size_t{1} << 18, [&](size_t begin, size_t end) {
    for (float& value : values.subspan(begin, end - begin)) {
      if (std::isfinite(value)) continue;
      value = std::isnan(value) ? 0 : std::copysign(std::numeric_limits<float>::max(), value);
      finite.store(false, std::memory_order_relaxed);
    }
  });
  return finite;
}

void finishCustomAttributes(Model& model) {
  std::erase_if(model.attributes, [](const Attribute& attribute) {
    return attribute.semantic.ends_with(kRemainder) && attribute.isZero();
  });
  for (const Attribute& attribute : model.attributes) {
    const std::string_view semantic = attribute.semantic;
    if (!semantic.empty() && !makeFinite(attribute.values.span())) {
      model.warn("INVALID_NUMBER", describe("infinite or NaN values of ", semantic, " are made finite"));
    }
    if (semantic.ends_with(kRemainder)) {
      model.warn("SPLIT_ATTRIBUTE", describe(semantic.substr(0, semantic.size() - kRemainder.size()),
                                             " is rounded to float32; ", semantic, " holds the rest"));
    }
  }
}

}  // namespace meshlode::formats
