#include "core/formats/ply/paint.h"

#include "core/formats/corner_table.h"
#include "core/runtime/task.h"

namespace meshlode::formats {
namespace {

bool areAlike(const List<float>& colors, size_t components) {
  return std::equal(colors.data() + components, colors.data() + colors.size(), colors.data());
}

// Normals and UVs that went by the position's index need indices of their own when that changes.
void detachFromPositions(Soup& soup) {
  for (Run& run : soup.runs) {
    const auto detach = [&](List<uint32_t>& indices) {
      std::copy_n(&soup.positionIndices[run.first], run.count, indices.extend(run.count));
      return indices.size() - run.count;
    };
    if (run.kind.hasUvs && run.firstUv == Run::kAbsent) run.firstUv = detach(soup.uvIndices);
    if (run.kind.hasNormals && run.firstNormal == Run::kAbsent) run.firstNormal = detach(soup.normalIndices);
  }
}

// Returns the position that each new vertex copies, and gives the soup their colours.
List<Corner> splitByColor(const Paint& paint, size_t components, Soup& soup) {
  List<Corner> distinct;
  CornerTable table(soup.positions.size() / 3, soup.positionIndices.size(), distinct);
  soup.colors = {};
  uint32_t* corner = soup.positionIndices.data();
  for (size_t record = 0; record < paint.cornerCounts.size(); ++record) {
    if (record % 4096 == 0) checkpoint();
    const float* const color = &paint.colors[components * record];
    std::array<uint16_t, 4> key{};
    for (size_t at = 0; at < components; ++at) key[at] = static_cast<uint16_t>(color[at] * 65535);
    const auto [low, high] = std::bit_cast<std::array<uint32_t, 2>>(key);
    for (const uint32_t* const end = corner + paint.cornerCounts[record]; corner < end; ++corner) {
      *corner = table.numberOf({*corner, low, high});
      if (*corner * components == soup.colors.size())
        std::copy_n(color, components, soup.colors.extend(components));
    }
  }
  return distinct;
}

}  // namespace

void Paint::add(const std::array<float, 4>& color, size_t corners) {
  if (corners == 0) return;
  store(colors.extend(4), color);
  cornerCounts.push(static_cast<uint32_t>(corners));
}

void Paint::append(const Paint& other) {
  other.colors.copyTo(colors, colors.claim(other.colors.size(), 0));
  other.cornerCounts.copyTo(cornerCounts, cornerCounts.claim(other.cornerCounts.size(), 0));
}

void applyPaint(Paint paint, ColorTypes types, Soup& soup, const Limits& limits, Model& model) {
  if (paint.colors.empty()) return;
  if (!soup.colors.empty() &&
      (soup.cloudSize != 0 || !areAlike(soup.colors, model.colorComponents) || areAlike(paint.colors, 4))) {
    return model.warn("UNUSED_DATA", "the colours of faces or edges give way to those of the vertices");
  }
  paint.add(kUnpainted, soup.cloudSize);
  model.colorComponents = decodeColors(paint.colors, 4, types);
  detachFromPositions(soup);
  const List<Corner> vertices = splitByColor(paint, model.colorComponents, soup);
  soup.checkLimits(limits, vertices.size() * (3 + model.attributeComponents()) * sizeof(float));

  List<float> positions;
  copyRows(soup.positions.data(), 3, vertices.span(), positions.extend(3 * vertices.size()));
  soup.positions = std::move(positions);
  for (Attribute& attribute : model.attributes) {
    Array<float> values(attribute.components * vertices.size());
    copyRows(attribute.values.data(), attribute.components, vertices.span(), values.data());
    attribute.values = std::move(values);
  }
}

}  // namespace meshlode::formats
