// A byte each for the mode, flags, components, component type, filter and precision, and two for the number
// of indices. Then a byte for each index, and the values. The batch holds that primitive twice. What is
// decoded must draw the same, and the scalar and the vector kernels must give the same bytes.
#include <algorithm>
#include <string>

#include "core/meshopt/encode/batch.h"
#include "core/meshopt/encode/streams.h"
#include "core/order/order.h"
#include "core/runtime/simd.h"
#include "fuzz/target.h"

using namespace meshlode;
using namespace meshlode::meshopt;

namespace {

void require(bool holds) {
  if (!holds) std::abort();
}

// An accessor's elements, one string each.
std::vector<std::string> elementsOf(const EncodedBatch& batch, const Accessor& accessor,
                                    size_t elementBytes) {
  const auto read = [&](Location location, size_t count, size_t size) {
    const EncodedView& view = batch.views[location.view];
    Buffer bytes = Buffer::copyOf(view.bytes.bytes());
    try {
      if (view.isCompressed) bytes = decode(MemorySource(view.bytes.bytes()), view.layout);
    } catch (const Error&) {
      std::abort();
    }
    const size_t stride = view.use == Use::Vertices ? view.layout.byteStride : size;
    require(location.byteOffset + count * stride <= bytes.size());
    std::vector<std::string> elements;
    for (size_t at = 0; at < count; ++at)
      elements.emplace_back(reinterpret_cast<const char*>(bytes.data() + location.byteOffset + at * stride),
                            size);
    return elements;
  };
  if (accessor.values && !accessor.sparseIndices) return read(*accessor.values, accessor.count, elementBytes);
  std::vector<std::string> elements(accessor.count, std::string(elementBytes, 0));
  if (!accessor.values || !accessor.sparseIndices) return elements;
  const auto values = read(*accessor.values, accessor.sparseCount, elementBytes);
  const auto indices = read(*accessor.sparseIndices, accessor.sparseCount, 4);
  for (size_t at = 0; at < values.size(); ++at) elements.at(load<uint32_t>(indices[at].data())) = values[at];
  return elements;
}

// The vertices as drawn, in a form that is the same for every allowed order.
std::vector<std::string> drawn(const mesh::Topology& topology, std::vector<std::string> corners,
                               bool keepsOrder) {
  if (topology.mode == mesh::Mode::Points && !topology.indices && !keepsOrder) std::ranges::sort(corners);
  if (topology.mode != mesh::Mode::Triangles || !topology.indices || corners.size() % 3 != 0) return corners;
  std::vector<std::string> triangles;
  for (size_t at = 0; at < corners.size(); at += 3) {
    const std::string *a = &corners[at], *b = a + 1, *c = a + 2;
    triangles.push_back(std::min({*a + *b + *c, *b + *c + *a, *c + *a + *b}));
  }
  if (!keepsOrder) std::ranges::sort(triangles);
  return triangles;
}

// What a reader should get for each vertex.
std::vector<std::string> expectedElements(const Stream& stream) {
  mesh::Attribute values = stream.values;
  Buffer rounded;
  size_t stride = values.elementBytes();
  if (stream.coding.filter != Filter::None) {
    const Buffer codes = encodeFilter(values, stream.coding);
    stride = codes.size() / values.count;
    const View view{Mode::Attributes, stream.coding.filter, values.count, stride};
    rounded = decode(MemorySource(encodeAttributes(codes.bytes(), stride, 0).bytes()), view);
    values.data = rounded.data();
    values.type = decodedType(values, stream.coding);
  }
  std::vector<std::string> elements;
  for (size_t at = 0; at < values.count; ++at)
    elements.emplace_back(reinterpret_cast<const char*>(values.data + at * stride), values.elementBytes());
  return elements;
}

void checkBatch(const Primitive& primitive, unsigned version) {
  const mesh::Topology& topology = primitive.topology;
  const std::array primitives{primitive, primitive};
  capSimdLevel(SimdLevel::Scalar);
  const EncodedBatch scalar = encodeBatch(primitives, version);
  capSimdLevel(SimdLevel::Vector256);
  const EncodedBatch batch = encodeBatch(primitives, version);
  require(std::ranges::equal(scalar.views, batch.views, [](const EncodedView& a, const EncodedView& b) {
    return std::ranges::equal(a.bytes.bytes(), b.bytes.bytes());
  }));

  const std::vector<std::string> expected = expectedElements(primitive.streams[0]);
  std::vector<std::string> before;
  for (const uint32_t index : topology.copyIndices()) before.push_back(expected[index]);
  const Accessor* const second = &batch.accessors[batch.accessors.size() / 2];
  std::vector<std::string> after = elementsOf(batch, second[0], expected[0].size());
  if (topology.indices) {
    const std::vector<std::string> vertices = std::exchange(after, {});
    for (const std::string& index : elementsOf(batch, second[1], 2))
      after.push_back(vertices.at(load<uint16_t>(index.data())));
  }
  require(drawn(topology, before, primitive.keepsOrder) == drawn(topology, after, primitive.keepsOrder));
}

void checkCacheOrder(const mesh::Topology& topology) {
  if (!topology.indices) return;
  const order::Order order = order::orderPrimitive(topology, nullptr, order::Goal::Cache);
  std::vector<std::string> before;
  std::vector<std::string> after;
  for (const uint32_t index : topology.copyIndices()) before.emplace_back(1, static_cast<char>(index));
  for (const uint32_t index : order.indices) after.emplace_back(1, static_cast<char>(order.vertices[index]));
  require(drawn(topology, before, false) == drawn(topology, after, false));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  constexpr size_t kHeaderBytes = 8;
  using enum ComponentType;
  constexpr std::array kTypes{Float32, Int8, Uint8, Int16, Uint16, Uint32};
  if (size < kHeaderBytes) return 0;
  const auto flag = [&](int bit) { return ((data[1] >> bit) & 1) != 0; };
  const size_t indexCount = std::min<size_t>(load<uint16_t>(data + 6), size - kHeaderBytes);
  const Buffer values = Buffer::copyOf(Bytes(data, size).subspan(kHeaderBytes + indexCount));

  Stream stream{
      .values = {values.data(), 0, kTypes[data[3] % kTypes.size()], 1 + size_t{data[2]} % 4, flag(0)},
      .coding = {static_cast<Filter>(data[4] % 5), static_cast<int8_t>(data[5])},
      .use = flag(1) && !flag(2) ? Use::Packed : Use::Vertices,
      .period = size_t{data[2]} / 4,
      .isTarget = flag(2)};
  stream.values.count = std::min<size_t>(values.size() / stream.values.elementBytes(), UINT16_MAX);
  stream.isPositions = stream.values.components == 3;
  if (stream.values.count == 0) return 0;
  Primitive primitive{{static_cast<mesh::Mode>(data[0] % 7), stream.values.count}, {stream}, flag(3)};
  if (indexCount != 0)
    primitive.topology.indices = mesh::Attribute::of(Bytes(data + kHeaderBytes, indexCount));
  return fuzz::run([&] {
    checkCacheOrder(primitive.topology);
    checkBatch(primitive, flag(4) ? 1 : 0);
  });
}
