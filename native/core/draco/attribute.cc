#include "core/draco/attribute.h"

#include <bit>

namespace meshlode::draco {
namespace {

// Far above real files, and low enough that searching the attributes takes no time.
constexpr uint64_t kMaxAttributes = 1024;

void readOrder(Reader& reader, AttributeGroup& group, uint32_t seamRuns) {
  const uint8_t run = reader.byte();
  const bool perCorner = reader.byte() != 0;
  const uint8_t method = reader.byte();
  const bool hasRun = run < 0x80;
  if (hasRun ? run >= seamRuns : perCorner) invalid("an attribute follows seams that do not exist");
  if (method > (perCorner ? 0 : 1)) invalid("unknown traversal method ", method);
  if (perCorner) group.seams = run;
  group.traversal = static_cast<TraversalMethod>(method);
}

void readDescription(Reader& reader, CodedAttribute& attribute) {
  const uint8_t kind = reader.byte();
  const uint8_t type = reader.byte();
  if (type == 0 || type > static_cast<uint8_t>(DataType::Bool)) invalid("unknown data type ", type);
  attribute.kind = std::min(static_cast<AttributeKind>(kind), AttributeKind::Generic);
  attribute.type = static_cast<DataType>(type);
  attribute.components = reader.byte();
  attribute.normalized = reader.byte() != 0;
  attribute.id = reader.varint();
  if (attribute.components == 0) invalid("attribute ", attribute.id, " has no components");
}

bool codingSuitsType(const CodedAttribute& attribute) {
  switch (attribute.coding) {
    case Coding::Verbatim:
      return true;
    case Coding::Integer:
      return attribute.type <= DataType::Uint32;
    case Coding::Quantized:
      return attribute.type == DataType::Float32;
    case Coding::Octahedral:
      return attribute.type == DataType::Float32 && attribute.components == 3;
  }
  return false;
}

Scheme readScheme(Reader& reader, const CodedAttribute& attribute, bool hasCornerTable) {
  const uint8_t method = reader.byte();
  const auto scheme = static_cast<Scheme>(method);
  if (scheme == Scheme::None) return scheme;
  if (method > static_cast<uint8_t>(Scheme::GeometricNormal)) invalid("unknown prediction scheme ", method);
  const bool isNormal = attribute.coding == Coding::Octahedral;
  const uint8_t transform = reader.byte();
  if (isNormal && transform == code::kOldOctahedron) unsupported("the first octahedral transform");
  if (transform != (isNormal ? code::kOctahedron : code::kWrap))
    invalid("unexpected prediction transform ", transform);

  if (!hasCornerTable || (isNormal && scheme != Scheme::GeometricNormal)) return Scheme::Difference;
  const bool isRetired = scheme > Scheme::Parallelogram && scheme < Scheme::MultiParallelogram;
  if (isRetired || (!isNormal && scheme == Scheme::GeometricNormal))
    unsupported("prediction scheme ", method);
  if (scheme == Scheme::TexCoords && attribute.components != 2) {
    invalid("texture coordinates of ", attribute.components, " components");
  }
  return scheme;
}

void checkBits(unsigned bits, unsigned least) {
  if (bits < least || bits > 30) invalid("quantisation to ", bits, " bits");
}

void readWrapRange(Reader& reader, Prediction& prediction) {
  prediction.lowest = reader.fixed<int32_t>();
  prediction.highest = reader.fixed<int32_t>();
  const int64_t span = int64_t{prediction.highest} - prediction.lowest;
  if (span < 0 || span >= INT32_MAX)
    invalid("values range from ", prediction.lowest, " to ", prediction.highest);
}

void readOctahedronSize(Reader& reader, Prediction& prediction) {
  const auto bits = static_cast<unsigned>(std::bit_width(reader.fixed<uint32_t>()));
  checkBits(bits, 2);
  prediction.highest = (1 << bits) - 1;
  // The centre, which follows from the size.
  reader.fixed<uint32_t>();
}

void readPredictionData(Reader& reader, CodedAttribute& attribute, uint32_t count) {
  Prediction& prediction = attribute.prediction;
  if (prediction.scheme == Scheme::MultiParallelogram) {
    for (Flags& creases : prediction.flags) {
      creases.left = reader.varint();
      if (creases.left != 0) creases.decoder = FlagDecoder(reader);
    }
  }
  if (prediction.scheme == Scheme::TexCoords) {
    prediction.flags[0] = {reader.fixed<uint32_t>(), FlagDecoder(reader)};
    if (prediction.flags[0].left > count) invalid("there are more orientations than texture coordinates");
  }
  if (attribute.coding == Coding::Octahedral) {
    readOctahedronSize(reader, prediction);
  } else {
    readWrapRange(reader, prediction);
  }
  if (prediction.scheme == Scheme::GeometricNormal) prediction.flags[0] = {count, FlagDecoder(reader)};
}

void locateIntegers(Reader& reader, CodedAttribute& attribute, uint32_t count, bool hasCornerTable) {
  attribute.prediction.scheme = readScheme(reader, attribute, hasCornerTable);
  const unsigned components = attribute.codedComponents();
  const bool compressed = reader.byte() != 0;
  attribute.symbols = compressed ? Symbols::compressed(reader, count, components)
                                 : Symbols::plain(reader, size_t{count} * components);
  if (attribute.prediction.scheme != Scheme::None) readPredictionData(reader, attribute, count);
}

void readQuantization(Reader& reader, CodedAttribute& attribute) {
  if (attribute.coding == Coding::Quantized) {
    attribute.origin.resize(attribute.components);
    for (float& lowest : attribute.origin) lowest = reader.fixed<float>();
    attribute.range = reader.fixed<float>();
  }
  attribute.quantizationBits = reader.byte();
  checkBits(attribute.quantizationBits, attribute.coding == Coding::Octahedral ? 2 : 1);
}

}  // namespace

size_t sizeOf(DataType type) {
  constexpr std::array<uint8_t, 12> kSizes{0, 1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 1};
  return kSizes[static_cast<size_t>(type)];
}

std::optional<ComponentType> componentTypeFor(DataType type) {
  // Both list the integers in one order.
  if (type <= DataType::Uint32) {
    return static_cast<ComponentType>(static_cast<int>(ComponentType::Int8) + static_cast<int>(type) - 1);
  }
  if (type == DataType::Float32) return ComponentType::Float32;
  if (type == DataType::Float64) return ComponentType::Float64;
  if (type == DataType::Bool) return ComponentType::Uint8;
  return std::nullopt;
}

DataType dataTypeFor(ComponentType type) {
  if (type == ComponentType::Float32) return DataType::Float32;
  if (type == ComponentType::Float64) return DataType::Float64;
  return static_cast<DataType>(static_cast<int>(type) - static_cast<int>(ComponentType::Int8) + 1);
}

std::vector<AttributeGroup> readAttributeGroups(Reader& reader, uint32_t seamRuns) {
  std::vector<AttributeGroup> groups(reader.byte());
  if (seamRuns != kNone) {
    for (AttributeGroup& group : groups) readOrder(reader, group, seamRuns);
  }
  uint64_t total = 0;
  for (AttributeGroup& group : groups) {
    const uint32_t count = reader.varint();
    total += count;
    if (total > kMaxAttributes) invalid("it claims ", total, " attributes");
    group.attributes.resize(count);
    for (CodedAttribute& attribute : group.attributes) readDescription(reader, attribute);
    for (CodedAttribute& attribute : group.attributes) {
      attribute.coding = static_cast<Coding>(reader.byte());
      if (!codingSuitsType(attribute))
        invalid("the coding of attribute ", attribute.id, " does not suit its type");
    }
  }
  return groups;
}

void locateValues(Reader& reader, AttributeGroup& group, uint32_t count, bool hasCornerTable) {
  for (CodedAttribute& attribute : group.attributes) {
    if (attribute.coding == Coding::Verbatim) {
      attribute.verbatim = reader.bytes(uint64_t{count} * attribute.components * sizeOf(attribute.type));
    } else {
      locateIntegers(reader, attribute, count, hasCornerTable);
    }
  }
  for (CodedAttribute& attribute : group.attributes) {
    if (attribute.coding >= Coding::Quantized) readQuantization(reader, attribute);
  }
}

}  // namespace meshlode::draco
