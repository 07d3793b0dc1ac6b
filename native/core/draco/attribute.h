// The attribute section: what each attribute is, and where its coded values and their side data lie.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/draco/decoder.h"
#include "core/draco/symbols.h"
#include "core/draco/traversal.h"

namespace meshlode::draco {

enum class DataType : uint8_t {
  Int8 = 1,
  Uint8,
  Int16,
  Uint16,
  Int32,
  Uint32,
  Int64,
  Uint64,
  Float32,
  Float64,
  Bool
};

using meshlode::sizeOf;
size_t sizeOf(DataType type);

// Nothing for 64-bit integers.
std::optional<ComponentType> componentTypeFor(DataType type);
DataType dataTypeFor(ComponentType type);

// How values became the integers that are predicted and entropy-coded.
enum class Coding : uint8_t { Verbatim, Integer, Quantized, Octahedral };

// By their codes. Encoders dropped 2 and 3 before bitstream 2.2.
enum class Scheme : int8_t {
  None = -2,
  Difference = 0,
  Parallelogram = 1,
  MultiParallelogram = 4,
  TexCoords = 5,
  GeometricNormal = 6,
};

// A counted run of flags.
struct Flags {
  bool next() {
    if (left == 0) invalid("the flags of a prediction run out");
    --left;
    return decoder.next();
  }

  uint32_t left = 0;
  FlagDecoder decoder;
};

struct Prediction {
  [[nodiscard]] bool usesMesh() const { return scheme > Scheme::Difference; }
  [[nodiscard]] bool usesPositions() const { return scheme >= Scheme::TexCoords; }

  Scheme scheme = Scheme::None;
  // The range within which values wrap around. For normals, from 0 to 2^bits - 1.
  int32_t lowest = 0;
  int32_t highest = 0;
  // Crease flags, by the number of parallelograms less one. Other schemes use the first run alone.
  std::array<Flags, 4> flags;
};

struct CodedAttribute {
  // Normals are coded as two integers.
  [[nodiscard]] unsigned codedComponents() const { return coding == Coding::Octahedral ? 2 : components; }

  uint32_t id = 0;
  AttributeKind kind = AttributeKind::Generic;
  DataType type = DataType::Float32;
  unsigned components = 0;
  bool normalized = false;
  Coding coding = Coding::Verbatim;

  Bytes verbatim;
  // Corrections to the predictions, until those are undone in place.
  Symbols symbols;
  Prediction prediction;

  unsigned quantizationBits = 0;
  std::vector<float> origin;
  float range = 0;
};

// Attributes whose values are stored in one order.
struct AttributeGroup {
  // The position in EdgebreakerStream::seams, or kNone if there is one value a vertex.
  uint32_t seams = kNone;
  TraversalMethod traversal = TraversalMethod::DepthFirst;
  std::vector<CodedAttribute> attributes;
};

// `seamRuns` is the number of runs of seam flags of an Edgebreaker mesh, and kNone for other geometry.
std::vector<AttributeGroup> readAttributeGroups(Reader& reader, uint32_t seamRuns);

// Locates `count` values of each attribute. Without a corner table, all predictions are differences.
void locateValues(Reader& reader, AttributeGroup& group, uint32_t count, bool hasCornerTable);

}  // namespace meshlode::draco
