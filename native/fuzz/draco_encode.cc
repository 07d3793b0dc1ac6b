// Encodes a mesh made from the input, and decodes it again: in order, where each value is held to its source,
// and then reordered, which must give the very same points, or triangles but for some that have no area.
#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "core/draco/decoder.h"
#include "core/draco/encoder.h"
#include "fuzz/target.h"

using namespace meshlode;

namespace {

void expect(bool holds) {
  if (!holds) std::abort();
}

// The fuzzer's bytes, and then zeros.
class Choices {
 public:
  explicit Choices(Bytes bytes) : bytes_(bytes) {}

  [[nodiscard]] size_t left() const { return bytes_.size() - taken_; }
  uint32_t next() { return left() == 0 ? 0 : bytes_[taken_++]; }

  uint32_t next(size_t byteCount) {
    uint32_t word = 0;
    for (size_t at = 0; at < byteCount; ++at) word |= next() << 8 * at;
    return word;
  }

 private:
  Bytes bytes_;
  size_t taken_ = 0;
};

// Values are any bits at all, or one byte each, so that equal ones are common.
Buffer makeValues(Choices& choices, ComponentType type, size_t count, bool anyBits) {
  return withComponent(type, [&]<typename T>(T) {
    Array<T> values(count);
    for (T& value : values) {
      const uint64_t bits = choices.next(anyBits ? sizeof(T) : 1);
      value = anyBits ? load<T>(&bits)
                      : static_cast<T>(std::is_integral_v<T> ? static_cast<double>(bits >> 1)
                                                             : static_cast<double>(bits) / 4 - 8);
    }
    return std::move(values).intoBuffer();
  });
}

struct Sample {
  explicit Sample(Choices choices) {
    const uint32_t setup = choices.next();
    input.level = setup % 11;
    const size_t count = input.topology.vertexCount = 1 + choices.next();
    for (uint32_t left = 1 + choices.next() % 5; left != 0; --left) {
      const bool isPosition = input.attributes.empty();
      const auto role = isPosition ? draco::Role::Position : static_cast<draco::Role>(choices.next() % 7);
      const uint32_t shape = choices.next();
      const auto type =
          static_cast<ComponentType>(static_cast<int>(ComponentType::Int8) + std::min(shape & 15U, 6U));
      const size_t components = isPosition ? 3 : 1 + (shape >> 4 & 3U);
      const draco::Grid grid{choices.next() % 31};
      arrays.push_back(makeValues(choices, type, count * components, shape >= 192));
      input.attributes.push_back(
          {{arrays.back().data(), count, type, components}, role, grid, (shape & 64U) != 0 ? "name" : ""});
    }
    constexpr std::array kModes{mesh::Mode::Triangles, mesh::Mode::Triangles, mesh::Mode::TriangleStrip,
                                mesh::Mode::Points};
    input.topology.mode = kModes[setup >> 6];
    while (choices.left() != 0) indices.push_back(static_cast<uint32_t>(choices.next() % count));
    if (input.topology.hasTriangles()) input.topology.indices = mesh::Attribute::of(std::span(indices));
  }

  std::vector<Buffer> arrays;
  std::vector<uint32_t> indices;
  draco::Input input;
};

draco::Geometry roundTrip(const draco::Input& input) {
  const draco::Encoded encoded = draco::encode(input, fuzz::kLimits);
  std::vector<draco::AttributeRequest> attributes(input.attributes.size());
  for (uint32_t id = 0; id < attributes.size(); ++id) attributes[id] = {id, input.attributes[id].values.type};
  draco::Geometry geometry;
  try {
    geometry = draco::decode(encoded.bytes.bytes(), {attributes, ComponentType::Uint32}, {});
  } catch (const Error&) {
    std::abort();
  }
  expect(geometry.vertexCount == encoded.vertexCount);
  expect(geometry.indices.as<uint32_t>().size() == size_t{encoded.faceCount} * 3);
  withComponent(attributes[0].type, [&]<typename T>(T) {
    const std::span<T> positions = geometry.attributes[0].values.as<T>();
    for (size_t at = 0; at < positions.size(); ++at) {
      const auto value = static_cast<double>(positions[at]);
      expect(!std::isfinite(value) ||
             (value >= encoded.bounds[at % 3] && value <= encoded.bounds[at % 3 + 3]));
    }
  });
  return geometry;
}

void checkValues(const draco::InputAttribute& source, const Buffer& decoded) {
  const Bytes bytes = source.values.bytes();
  if (source.values.type != ComponentType::Float32 || source.grid.bits == 0)
    return expect(std::ranges::equal(bytes, decoded.bytes()));
  if (source.role == draco::Role::Normal || source.role == draco::Role::Weights) return;
  const std::span floats(reinterpret_cast<const float*>(bytes.data()), bytes.size() / sizeof(float));
  const double size = std::abs(std::ranges::max(floats, {}, [](float value) { return std::abs(value); }));
  // Half a step, the rounding of floats, and steps that are too small for a float.
  const double bound = size / ((1U << source.grid.bits) - 1) + size * 1e-6 + 1e-35;
  for (size_t at = 0; at < floats.size(); ++at)
    expect(std::abs(double{floats[at]} - decoded.as<float>()[at]) <= bound);
}

std::string rowOf(const draco::Geometry& geometry, size_t vertex) {
  std::string row;
  for (const draco::Attribute& attribute : geometry.attributes) {
    const size_t size = attribute.values.size() / geometry.vertexCount;
    row.append(reinterpret_cast<const char*>(attribute.values.data()) + vertex * size, size);
  }
  return row;
}

// The points, or the triangles whatever corner they start at, sorted; without those that `skip` picks.
template <typename Skip>
std::vector<std::string> elementsOf(const draco::Geometry& geometry, const Skip& skip) {
  std::vector<std::string> rows(geometry.vertexCount);
  for (size_t vertex = 0; vertex < rows.size(); ++vertex) rows[vertex] = rowOf(geometry, vertex);
  std::vector<std::string> elements = geometry.isMesh ? std::vector<std::string>() : rows;
  for (auto face = geometry.indices.as<uint32_t>(); !face.empty(); face = face.subspan(3)) {
    const auto from = [&](size_t first) {
      return rows[face[first]] + rows[face[(first + 1) % 3]] + rows[face[(first + 2) % 3]];
    };
    if (!skip(face)) elements.push_back(std::min({from(0), from(1), from(2)}));
  }
  std::ranges::sort(elements);
  return elements;
}

bool areInOnePlace(const mesh::Attribute& positions, uint32_t a, uint32_t b) {
  return withComponent(positions.type, [&]<typename T>(T) {
    const auto same = [](const T& first, const T& second) {
      return first == second || (std::isnan(first) && std::isnan(second));
    };
    const auto* const values = reinterpret_cast<const T*>(positions.data);
    return std::ranges::equal(std::span(values + size_t{a} * 3, 3), std::span(values + size_t{b} * 3, 3),
                              same);
  });
}

void check(draco::Input input) {
  input.keepOrder = true;
  const draco::Geometry inOrder = roundTrip(input);
  if (inOrder.isMesh)
    expect(std::ranges::equal(inOrder.indices.as<uint32_t>(), input.topology.copyTriangles()));
  for (size_t id = 0; id < input.attributes.size(); ++id)
    checkValues(input.attributes[id], inOrder.attributes[id].values);

  input.keepOrder = false;
  const draco::Geometry reordered = roundTrip(input);
  const auto hasNoArea = [&positions = input.attributes[0].values](std::span<const uint32_t> face) {
    return areInOnePlace(positions, face[0], face[1]) || areInOnePlace(positions, face[1], face[2]) ||
           areInOnePlace(positions, face[2], face[0]);
  };
  const auto skipNone = [](std::span<const uint32_t> /*face*/) { return false; };
  const std::vector<std::string> elements = elementsOf(reordered, skipNone);
  expect(std::ranges::includes(elementsOf(inOrder, skipNone), elements));
  expect(std::ranges::includes(elements, elementsOf(inOrder, hasNoArea)));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  return fuzz::run([&] { check(Sample(Choices({data, size})).input); });
}
