#include "core/formats/ply/records.h"

#include "core/formats/corner_table.h"
#include "core/formats/ply/columns.h"
#include "core/formats/ply/splats.h"
#include "core/runtime/task.h"

namespace meshlode::formats {
namespace {

ColorType colorTypeOf(const PlyProperty* channel) {
  if (channel == nullptr || channel->type == PlyType::Uint8) return ColorType::Byte;
  if (channel->type == PlyType::Uint16) return ColorType::Word;
  const bool isReal = channel->type == PlyType::Float32 || channel->type == PlyType::Float64;
  return isReal ? ColorType::Real : ColorType::Integer;
}

ColorTypes colorTypesOf(const PlyElement& element) {
  return {colorTypeOf(element.find(PlyRole::Red)), colorTypeOf(element.find(PlyRole::Alpha))};
}

// Faces spell out the UV of every corner. Corners with the same position and UV should be one vertex.
void shareEqualUvs(const Soup& soup) {
  if (soup.uvIndices.empty()) return;
  List<Corner> distinct;
  CornerTable table(soup.positions.size() / 3, soup.uvIndices.size(), distinct);
  List<uint32_t> firstUvs;
  for (const Run& run : soup.runs) {
    checkpoint();
    for (size_t i = 0; run.firstUv != Run::kAbsent && i < run.count; ++i) {
      uint32_t& uv = soup.uvIndicesOf(run)[i];
      const float* const values = &soup.uvs[size_t{2} * uv];
      const uint32_t number = table.numberOf(
          {soup.positionIndices[run.first + i], load<uint32_t>(values), load<uint32_t>(values + 1)});
      if (number == firstUvs.size()) firstUvs.push(uv);
      uv = firstUvs[number];
    }
  }
}

}  // namespace

PlyTarget::PlyTarget(const PlyHeader& header, const Limits& limits, Model& model)
    : limits_(limits), model_(model), splats_(header.splats) {
  for (const PlyElement& element : header.elements) {
    if (element.use == PlyElement::Use::Vertices) prepareVertices(element, header.columns);
    if (!paintTypes_ && element.joinsVertices() && element.find(PlyRole::Red) != nullptr)
      paintTypes_ = colorTypesOf(element);
  }
}

void PlyTarget::prepareVertices(const PlyElement& element, std::span<const PlyColumn> columns) {
  vertexCount_ = element.count;
  hasNormals_ = element.find(PlyRole::NormalX) != nullptr;
  hasUvs_ = element.find(PlyRole::U) != nullptr;
  if (element.find(PlyRole::Red) != nullptr)
    colorComponents_ = element.find(PlyRole::Alpha) != nullptr ? 4 : 3;
  colorTypes_ = colorTypesOf(element);
  const size_t normalWidth = hasNormals_ ? 3 : 0;
  const size_t uvWidth = hasUvs_ ? 2 : 0;
  limits_.checkElements(vertexCount_, "vertices");
  uint64_t numbers = checkedMultiply(vertexCount_, 3 + normalWidth + uvWidth + colorComponents_);
  for (const PlyColumn& column : columns)
    numbers = checkedAdd(numbers, checkedMultiply(column.count, column.components));
  checkModelBytes(checkedMultiply(numbers, sizeof(float)), limits_);
  model_.attributes.clear();
  for (const auto& [semantic, declaration, count, components] : columns)
    model_.attributes.push_back({semantic, declaration, components, Array<float>(count * components)});
  soup_.positions.extend(3 * vertexCount_);
  soup_.normals.extend(normalWidth * vertexCount_);
  soup_.uvs.extend(uvWidth * vertexCount_);
  soup_.colors.extend(colorComponents_ * vertexCount_);
}

void PlyTarget::addStrips(std::span<const Corner> corners, PlyPart& part) const {
  size_t length = 0;
  for (size_t last = 0; last < corners.size(); ++last) {
    length = corners[last].position == kRestart ? 0 : length + 1;
    if (length < 3) continue;
    std::array triangle{corners[last - 2], corners[last - 1], corners[last]};
    if (length % 2 == 0) std::swap(triangle[0], triangle[1]);
    // A repeated vertex only turns the strip round.
    if (triangle[0] == triangle[1] || triangle[1] == triangle[2] || triangle[0] == triangle[2]) continue;
    part.elements.add(Topology::Triangles, triangle, hasUvs_, hasNormals_);
  }
}

void PlyTarget::addOtherRecord(PlyElement::Use use, Record& record, PlyPart& part) const {
  if (use == PlyElement::Use::None) return;
  const std::span<Corner> corners = record.corners.span();
  const Topology topology = use == PlyElement::Use::Edges ? Topology::Lines : Topology::Triangles;
  if (corners.size() < static_cast<size_t>(topology)) {
    part.skippedElements = true;
    return;
  }
  const bool ownUvs = record.uvs.size() == 2 * corners.size();
  for (size_t i = 0; ownUvs && i < corners.size(); ++i) {
    corners[i].uv = Corner::kChunkStart + static_cast<uint32_t>(part.uvs.size() / 2);
    toGltfUv(std::copy_n(&record.uvs[2 * i], 2, part.uvs.extend(2)) - 2);
  }
  const bool textured =
      (ownUvs || hasUvs_) && static_cast<uint64_t>(record.texture) < model_.references.size();
  part.elements.setMaterial(textured ? model_.references[record.texture] : kNoName);
  if (use == PlyElement::Use::Strips) return addStrips(corners, part);
  part.elements.add(topology, corners, ownUvs || hasUvs_, hasNormals_);
}

void PlyTarget::clear(PlyPart& part) {
  part.elements.clear();
  part.uvs.clear();
  part.paint.colors.clear();
  part.paint.cornerCounts.clear();
}

void PlyTarget::place(PlyPart& part, const Placing& placing) {
  if (part.skippedElements)
    model_.warn("DEGENERATE_ELEMENT", "faces or lines with too few corners are left out");
  if (part.surplusValues)
    model_.warn("TRAILING_DATA", "values that the header does not describe are ignored");
  part.firstUv = soup_.uvs.claim(part.uvs.size(), part.uvs.size() * placing.chunksLeft);
  soup_.place(part.elements, {0, static_cast<uint32_t>(part.firstUv / 2), 0}, placing);
  paint_.append(part.paint);
  soup_.checkLimits(limits_, paint_.bytes() + vertexCount_ * model_.attributeComponents() * sizeof(float));
}

void PlyTarget::commit(const PlyPart& part) const {
  part.uvs.copyTo(soup_.uvs, part.firstUv);
  soup_.commit(part.elements);
}

void PlyTarget::finish() {
  model_.colorComponents = decodeColors(soup_.colors, colorComponents_, colorTypes_);
  if (splats_ == PlyHeader::Splats::Packed) unpackSplats(soup_, model_);
  if (splats_ != PlyHeader::Splats::None) finishSplats(soup_, limits_, model_);
  finishCustomAttributes(model_);
  model_.groups.emplace_back();
  shareEqualUvs(soup_);
  keepCloud(soup_, {.hasUvs = hasUvs_, .hasNormals = hasNormals_}, 0);
  if (paintTypes_) applyPaint(std::move(paint_), *paintTypes_, soup_, limits_, model_);
  assemble(std::move(soup_), limits_, model_);
}

}  // namespace meshlode::formats
