#include "core/formats/ply/splats.h"

#include <algorithm>
#include <iterator>
#include <numbers>

#include "core/formats/color.h"
#include "core/formats/ply/columns.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::formats {
namespace {

using Properties = std::vector<PlyProperty*>;

constexpr std::string_view kPrefix = "KHR_gaussian_splatting:";
constexpr size_t kSplatsInChunk = 256;
constexpr size_t kSplatsInTask = 64 * kSplatsInChunk;

// Of the compressed form: the words of a splat, and the ranges of a chunk, each three lows and three highs.
enum PackedWord : uint8_t { kPackedPosition, kPackedRotation, kPackedScale, kPackedColor, kPackedWords };
enum ChunkRange : uint8_t { kPositionRange = 0, kScaleRange = 6, kColorRange = 12 };

PlyProperty* scalarNamed(PlyElement& element, std::string_view name) {
  for (PlyProperty& property : element.properties) {
    if (property.name == name && !property.lengthType) return &property;
  }
  return nullptr;
}

// Empty unless the element has them all.
Properties scalarsNamed(PlyElement& element, std::initializer_list<std::string_view> names) {
  Properties found;
  for (const std::string_view name : names) found.push_back(scalarNamed(element, name));
  return std::count(found.begin(), found.end(), nullptr) == 0 ? found : Properties{};
}

PlyElement* elementNamed(PlyHeader& header, std::string_view name) {
  for (PlyElement& element : header.elements) {
    if (element.name == name) return &element;
  }
  return nullptr;
}

void addHarmonic(PlyHeader& header, uint64_t count, std::span<PlyProperty* const> channels) {
  const size_t number = header.columns.size() - kHarmonics;
  const size_t degree = degreeOf(number);
  addColumn(header, {describe(kPrefix, "SH_DEGREE_", degree, "_COEF_", number - degree * degree), "", count},
            channels);
}

// f_rest has all coefficients of red, then those of green, then of blue. glTF has no degree above 3.
bool addHigherHarmonics(PlyHeader& header, PlyElement& element) {
  Properties rest;
  while (rest.size() <= 45) {
    PlyProperty* const next = scalarNamed(element, describe("f_rest_", rest.size()));
    if (next == nullptr) break;
    rest.push_back(next);
  }
  if (rest.size() != 9 && rest.size() != 24 && rest.size() != 45) return false;
  const size_t each = rest.size() / 3;
  for (size_t at = 0; at < each; ++at)
    addHarmonic(header, element.count, std::array{rest[at], rest[each + at], rest[2 * each + at]});
  return true;
}

void findPlainSplats(PlyHeader& header, PlyElement& vertices) {
  const Properties shape = scalarsNamed(
      vertices, {"opacity", "scale_0", "scale_1", "scale_2", "rot_0", "rot_1", "rot_2", "rot_3"});
  const Properties color = scalarsNamed(vertices, {"f_dc_0", "f_dc_1", "f_dc_2"});
  if (shape.empty() || color.empty()) return;
  header.splats = PlyHeader::Splats::Plain;
  // A splat has no normal, UV or other colour: such properties are kept as they are.
  for (PlyProperty& property : vertices.properties) {
    if (property.role > PlyRole::Z) property.role = PlyRole::Unused;
  }
  addColumn(header, {"", "", vertices.count}, shape);
  addHarmonic(header, vertices.count, color);
  addHigherHarmonics(header, vertices);
}

void findPackedSplats(PlyHeader& header, PlyElement& vertices) {
  const Properties words =
      scalarsNamed(vertices, {"packed_position", "packed_rotation", "packed_scale", "packed_color"});
  if (words.empty()) return;
  PlyElement* const chunks = elementNamed(header, "chunk");
  Properties ranges;
  if (chunks != nullptr && chunks->count >= divideRoundingUp(vertices.count, kSplatsInChunk)) {
    ranges =
        scalarsNamed(*chunks, {"min_x", "min_y", "min_z", "max_x", "max_y", "max_z", "min_scale_x",
                               "min_scale_y", "min_scale_z", "max_scale_x", "max_scale_y", "max_scale_z"});
  }
  if (ranges.empty()) {
    fail(ErrorCode::InvalidPly, "compressed splats need a chunk with the ranges of every ", kSplatsInChunk);
  }
  const Properties colors = scalarsNamed(*chunks, {"min_r", "min_g", "min_b", "max_r", "max_g", "max_b"});
  ranges.insert(ranges.end(), colors.begin(), colors.end());

  header.splats = PlyHeader::Splats::Packed;
  for (PlyProperty& property : vertices.properties) property.role = PlyRole::Unused;
  addColumn(header, {"", "", vertices.count}, Properties(kStoredShapeSize));
  addHarmonic(header, vertices.count, Properties(3));
  PlyElement* const harmonics = elementNamed(header, "sh");
  if (harmonics != nullptr && harmonics->count == vertices.count && addHigherHarmonics(header, *harmonics))
    harmonics->use = PlyElement::Use::Columns;
  addColumn(header, {"", "", vertices.count}, words);
  addColumn(header, {"", "", chunks->count}, ranges);
  for (PlyProperty* const word : words) word->role = PlyRole::BitsColumn;
  chunks->use = PlyElement::Use::Columns;
}

double fractionAt(uint32_t word, int shift, int bits) {
  const uint32_t highest = (uint32_t{1} << bits) - 1;
  return static_cast<double>(word >> shift & highest) / highest;
}

double within(const float* range, size_t axis, double fraction) {
  return range[axis] * (1 - fraction) + range[3 + axis] * fraction;
}

// 11, 10 and 11 bits, from the top.
void unpackVector(uint32_t word, const float* range, float* to) {
  mesh::storeFloats(to,
                    {within(range, 0, fractionAt(word, 21, 11)), within(range, 1, fractionAt(word, 11, 10)),
                     within(range, 2, fractionAt(word, 0, 11))});
}

// Two bits say which component is the largest, and the other three have ten each.
void unpackRotation(uint32_t word, float* to) {
  const size_t largest = word >> 30;
  double left = 1;
  for (size_t at = 0; at < 3; ++at) {
    const double value = (fractionAt(word, 20 - 10 * static_cast<int>(at), 10) - 0.5) * std::numbers::sqrt2;
    to[at < largest ? at : at + 1] = static_cast<float>(value);
    left -= value * value;
  }
  to[largest] = static_cast<float>(std::sqrt(std::max(left, 0.0)));
}

// A byte stands for the middle of its step from -4 to 4, except at the two ends.
float harmonicOf(float byte) { return byte <= 0 ? -4 : byte >= 255 ? 4 : (byte + 0.5F) / 32 - 4; }

// In glTF's order. One without a direction is taken for no turn.
void storeUnitRotation(const float* wxyz, float* to) {
  double squares = 0;
  for (size_t at = 0; at < 4; ++at) squares += double{wxyz[at]} * wxyz[at];
  const double size = std::sqrt(squares);
  for (size_t at = 0; at < 4; ++at)
    to[at] = mesh::hasDirection(size) ? static_cast<float>(wxyz[(at + 1) % 4] / size) : at == 3 ? 1 : 0;
}

// The trainer writes normals of zero, and nearly every other program follows it.
void dropZeroNormals(Model& model) {
  const auto isZeroNormal = [](const Attribute& attribute) {
    const std::string& name = attribute.semantic;
    return (name == "_NX" || name == "_NY" || name == "_NZ") && attribute.isZero();
  };
  if (std::count_if(model.attributes.begin(), model.attributes.end(), isZeroNormal) == 3)
    std::erase_if(model.attributes, isZeroNormal);
}

}  // namespace

void findSplats(PlyHeader& header, PlyElement& vertices) {
  const auto joinsVertices = [](const PlyElement& element) { return element.joinsVertices(); };
  if (std::any_of(header.elements.begin(), header.elements.end(), joinsVertices)) return;
  findPlainSplats(header, vertices);
  if (header.splats == PlyHeader::Splats::None) findPackedSplats(header, vertices);
}

void unpackSplats(Soup& soup, Model& model) {
  std::vector<Attribute>& columns = model.attributes;
  const auto packed = std::find_if(columns.begin() + kHarmonics, columns.end(),
                                   [](const Attribute& column) { return column.semantic.empty(); });
  const Attribute& chunks = packed[1];
  parallelRanges(soup.positions.size() / 3, kSplatsInTask, [&](size_t begin, size_t end) {
    for (size_t splat = begin; splat < end; ++splat) {
      const auto words = load<std::array<uint32_t, kPackedWords>>(packed->at(splat));
      const float* const ranges = chunks.at(splat / kSplatsInChunk);
      float* const shape = columns[kStoredShape].at(splat);
      unpackVector(words[kPackedPosition], ranges + kPositionRange, &soup.positions[3 * splat]);
      unpackVector(words[kPackedScale], ranges + kScaleRange, shape + kLogScale);
      unpackRotation(words[kPackedRotation], shape + kRotationWxyz);
      shape[kLogitOpacity] = logitOf(fractionAt(words[kPackedColor], 0, 8));
      for (size_t channel = 0; channel < 3; ++channel) {
        double color = fractionAt(words[kPackedColor], 24 - 8 * static_cast<int>(channel), 8);
        if (chunks.components > kColorRange) color = within(ranges + kColorRange, channel, color);
        columns[kHarmonics].at(splat)[channel] = static_cast<float>((color - 0.5) / kHarmonicZero);
      }
    }
    for (auto higher = columns.begin() + kHarmonics + 1; higher != packed; ++higher)
      std::transform(higher->at(begin), higher->at(end), higher->at(begin), harmonicOf);
  });
  columns.erase(packed, packed + 2);
}

void finishSplats(Soup& soup, const Limits& limits, Model& model) {
  dropZeroNormals(model);
  const size_t count = soup.positions.size() / 3;
  checkModelBytes(count * (3 + 4 + kStoredShapeSize + model.attributeComponents()) * sizeof(float), limits);
  const auto make = [count](std::string_view name, size_t components) {
    return Attribute{describe(kPrefix, name), "", components, Array<float>(components * count)};
  };
  std::array made{make("SCALE", 3), make("ROTATION", 4), make("OPACITY", 1)};
  soup.colors.extend(4 * count);
  model.colorComponents = 4;
  parallelRanges(count, kSplatsInTask, [&](size_t begin, size_t end) {
    const auto& [scales, rotations, opacities] = made;
    for (size_t splat = begin; splat < end; ++splat) {
      const float* const shape = model.attributes[kStoredShape].at(splat);
      const float* const harmonic = model.attributes[kHarmonics].at(splat);
      float* const color = &soup.colors[4 * splat];
      for (size_t axis = 0; axis < 3; ++axis) {
        scales.at(splat)[axis] = static_cast<float>(std::exp(double{shape[kLogScale + axis]}));
        color[axis] = srgbToLinear(static_cast<float>(0.5 + kHarmonicZero * harmonic[axis]));
      }
      storeUnitRotation(shape + kRotationWxyz, rotations.at(splat));
      color[3] = clampToUnit(static_cast<float>(1 / (1 + std::exp(-double{shape[kLogitOpacity]}))));
      *opacities.at(splat) = color[3];
    }
  });
  std::move(made.begin(), made.end(), std::inserter(model.attributes, model.attributes.begin() + kHarmonics));
}

}  // namespace meshlode::formats
