#include "core/draco/output.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/accessor/convert.h"
#include "core/draco/predictors/wrap.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::draco {
namespace {

// A range of points, and where their values are.
struct Piece {
  [[nodiscard]] size_t entryOf(size_t point) const {
    return entryOfPoint != nullptr ? entryOfPoint[point] : point;
  }

  size_t begin;
  size_t end;
  const uint32_t* entryOfPoint;
};

template <typename Width>
void dequantize(const CodedAttribute& attribute, Width width, Piece piece, float* output) {
  const float step = attribute.range / static_cast<float>((1U << attribute.quantizationBits) - 1);
  const uint32_t* const values = attribute.symbols.values.data();
  const float* const origin = attribute.origin.data();
  for (size_t point = piece.begin; point < piece.end; ++point) {
    const uint32_t* const value = values + piece.entryOf(point) * width;
    for (size_t part = 0; part < width; ++part) {
      output[point * width + part] =
          static_cast<float>(static_cast<int32_t>(value[part])) * step + origin[part];
    }
  }
}

// Works in blocks of separate coordinates, for which compilers use vector roots and divisions.
void writeUnitVectors(const CodedAttribute& attribute, Piece piece, float* output) {
  constexpr size_t kBlock = 64;
  const float step = 2.0F / static_cast<float>((1U << attribute.quantizationBits) - 2);
  const uint32_t* const values = attribute.symbols.values.data();
  std::array<int32_t, kBlock> s{};
  std::array<int32_t, kBlock> t{};
  std::array<std::array<float, kBlock>, 3> unit{};
  for (size_t first = piece.begin; first < piece.end; first += kBlock) {
    const size_t count = std::min(kBlock, piece.end - first);
    for (size_t at = 0; at < count; ++at) {
      const uint32_t* const value = values + piece.entryOf(first + at) * 2;
      s[at] = static_cast<int32_t>(value[0]);
      t[at] = static_cast<int32_t>(value[1]);
    }
    for (size_t at = 0; at < kBlock; ++at) {
      const float u = static_cast<float>(s[at]) * step - 1.0F;
      const float v = static_cast<float>(t[at]) * step - 1.0F;
      const float x = 1.0F - std::abs(u) - std::abs(v);
      const float fold = (std::abs(x) - x) * 0.5F;
      const float y = u - std::copysign(fold, u);
      const float z = v - std::copysign(fold, v);
      const float scale = 1.0F / std::sqrt(x * x + y * y + z * z);
      unit[0][at] = x * scale;
      unit[1][at] = y * scale;
      unit[2][at] = z * scale;
    }
    for (size_t at = 0; at < count; ++at) {
      for (size_t axis = 0; axis < 3; ++axis) output[(first + at) * 3 + axis] = unit[axis][at];
    }
  }
}

template <typename Unsigned>
void writeIntegers(const CodedAttribute& attribute, Piece piece, Unsigned* output) {
  const size_t width = attribute.components;
  const uint32_t* const values = attribute.symbols.values.data();
  for (size_t point = piece.begin; point < piece.end; ++point) {
    const uint32_t* const value = values + piece.entryOf(point) * width;
    for (size_t part = 0; part < width; ++part)
      output[point * width + part] = static_cast<Unsigned>(value[part]);
  }
}

void copyVerbatim(const CodedAttribute& attribute, Piece piece, uint8_t* output) {
  const size_t stride = attribute.components * sizeOf(attribute.type);
  for (size_t point = piece.begin; point < piece.end; ++point) {
    std::memcpy(output + point * stride, attribute.verbatim.data() + piece.entryOf(point) * stride, stride);
  }
}

void writeAsStored(const CodedAttribute& attribute, Piece piece, const Buffer& output) {
  switch (attribute.coding) {
    case Coding::Verbatim:
      return copyVerbatim(attribute, piece, output.data());
    case Coding::Octahedral:
      return writeUnitVectors(attribute, piece, output.as<float>().data());
    case Coding::Quantized:
      return withComponentCount(attribute.components, [&](auto width) {
        dequantize(attribute, width, piece, output.as<float>().data());
      });
    case Coding::Integer:
      if (sizeOf(attribute.type) == 1) return writeIntegers(attribute, piece, output.data());
      if (sizeOf(attribute.type) == 2) return writeIntegers(attribute, piece, output.as<uint16_t>().data());
      return writeIntegers(attribute, piece, output.as<uint32_t>().data());
  }
}

template <typename Stored>
double loadAsDouble(const uint8_t* from, bool asFraction) {
  const auto value = load<Stored>(from);
  if (std::is_integral_v<Stored> && asFraction) {
    return static_cast<float>(value) / static_cast<float>(std::numeric_limits<Stored>::max());
  }
  return static_cast<double>(value);
}

// Rare, and so not tuned: an accessor whose type is not the stream's.
template <typename Wanted>
Buffer convert(const CodedAttribute& attribute, const Buffer& stored) {
  constexpr std::array kLoaders{loadAsDouble<int8_t>,   loadAsDouble<uint8_t>,  loadAsDouble<int16_t>,
                                loadAsDouble<uint16_t>, loadAsDouble<int32_t>,  loadAsDouble<uint32_t>,
                                loadAsDouble<int64_t>,  loadAsDouble<uint64_t>, loadAsDouble<float>,
                                loadAsDouble<double>,   loadAsDouble<uint8_t>};
  constexpr auto kLowest = static_cast<double>(std::numeric_limits<Wanted>::lowest());
  constexpr auto kHighest = static_cast<double>(std::numeric_limits<Wanted>::max());
  const auto loadValue = kLoaders[static_cast<size_t>(attribute.type) - 1];
  const bool isFloat = attribute.type == DataType::Float32 || attribute.type == DataType::Float64;
  const bool asFraction =
      attribute.normalized && std::is_floating_point_v<Wanted> && attribute.type != DataType::Bool;
  const size_t size = sizeOf(attribute.type);
  Array<Wanted> output(stored.size() / size);
  for (size_t at = 0; at < output.size(); ++at) {
    checkpointAt(at);
    double value = loadValue(stored.data() + at * size, asFraction);
    if constexpr (std::is_integral_v<Wanted>) {
      if (isFloat && attribute.normalized) value = std::floor(value * kHighest + 0.5);
      if (!(value >= kLowest && value <= kHighest)) {
        invalid("attribute ", attribute.id, " holds values that do not fit the component type asked for");
      }
    }
    output[at] = static_cast<Wanted>(value);
  }
  return std::move(output).intoBuffer();
}

}  // namespace

Buffer writeValues(const CodedAttribute& attribute, const AttributeRequest& request, uint32_t pointCount,
                   const uint32_t* entryOfPoint) {
  constexpr size_t kGrain = size_t{1} << 17;
  const size_t valueCount = size_t{pointCount} * attribute.components;
  Buffer values(valueCount * sizeOf(attribute.type));
  parallelRanges(pointCount, kGrain, [&](size_t begin, size_t end) {
    writeAsStored(attribute, {begin, end, entryOfPoint}, values);
  });

  if (componentTypeFor(attribute.type) != request.type) {
    values = withComponent(request.type,
                           [&]<typename Wanted>(Wanted) { return convert<Wanted>(attribute, values); });
  }
  if (!request.toFloat || request.type == ComponentType::Float32) return values;
  Array<float> floats(valueCount);
  convertToFloat(values.bytes(), request.type, request.normalized, floats.span());
  return std::move(floats).intoBuffer();
}

ComponentType indexTypeFor(uint32_t pointCount, ComponentType narrowest) {
  if (sizeOf(narrowest) == 1 && pointCount <= UINT8_MAX) return ComponentType::Uint8;
  if (sizeOf(narrowest) <= 2 && pointCount <= UINT16_MAX) return ComponentType::Uint16;
  return ComponentType::Uint32;
}

Buffer writeIndices(Array<uint32_t> indices, ComponentType type) {
  const auto narrow = [&indices]<typename Index>(Index) {
    Array<Index> output(indices.size());
    std::transform(indices.begin(), indices.end(), output.begin(),
                   [](uint32_t index) { return static_cast<Index>(index); });
    return std::move(output).intoBuffer();
  };
  if (type == ComponentType::Uint8) return narrow(uint8_t{});
  if (type == ComponentType::Uint16) return narrow(uint16_t{});
  return std::move(indices).intoBuffer();
}

}  // namespace meshlode::draco
