#include "core/meshopt/encode/batch.h"

#include <map>
#include <numeric>
#include <tuple>

#include "core/accessor/pack.h"
#include "core/meshopt/encode/streams.h"
#include "core/order/order.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::meshopt {
namespace {

// The JSON that compression adds to a view, and that a sparse accessor has more than a dense one.
constexpr size_t kCompressionJson = 130;
constexpr size_t kSparseJson = 120;

// Some of a view, ready to be compressed.
struct Section {
  Mode mode;
  Use use;
  Filter filter;
  size_t stride;
  uint32_t kind;
  // A whole number of strides, except that indices take four bytes each.
  Buffer bytes;
  std::optional<Location>* location;
};

using Sections = std::vector<Section>;

Section indexSection(Mode mode, Use use, size_t stride, Array<uint32_t> indices,
                     std::optional<Location>& location) {
  return {mode, use, Filter::None, stride, 0, std::move(indices).intoBuffer(), &location};
}

Section attributeSection(const Stream& stream, Use use, Buffer elements, size_t elementBytes,
                         Accessor& accessor) {
  const Filter filter = stream.coding.filter;
  size_t stride = roundUp(elementBytes, 4);
  if (use == Use::Vertices) {
    if (stride != elementBytes) elements = padRows(elements.bytes(), elementBytes, stride);
  } else if (filter == Filter::None || filter == Filter::Exponential) {
    stride = std::lcm(elementBytes * std::clamp<size_t>(stream.period, 1, kLongestElement), size_t{4});
    if (stride > kLongestElement) stride = std::lcm(elementBytes, size_t{4});
    if (elements.size() % stride != 0)
      elements = padRows(elements.bytes(), elements.size(), roundUp(elements.size(), stride));
  } else if (stream.values.components != 4) {
    fail(ErrorCode::InvalidArgument, "this meshopt filter gives four components, so three cannot be packed");
  }
  if (use == Use::Packed && stream.values.components == 16) use = Use::Matrices;
  return {Mode::Attributes, use, filter, stride, stream.kind, std::move(elements), &accessor.values};
}

// The numbers of the elements that decode to something other than zeros.
Array<uint32_t> findNonZero(Bytes elements, size_t elementBytes, Filter filter) {
  Array<uint32_t> found(elements.size() / elementBytes);
  size_t count = 0;
  for (size_t element = 0; element < found.size(); ++element) {
    if (element % mesh::kGrain == 0) checkpoint();
    uint8_t bits = 0;
    for (size_t byte = 0; byte < elementBytes; ++byte) {
      if (filter != Filter::Exponential || byte % 4 != 3) bits |= elements[element * elementBytes + byte];
    }
    found[count] = static_cast<uint32_t>(element);
    count += bits != 0 ? 1 : 0;
  }
  found.shrink(count);
  return found;
}

size_t compressedBytes(const Section& section, unsigned version) {
  return encodeAttributes(section.bytes.bytes(), section.stride, version).size() -
         paddedTailBytes(section.stride, version);
}

// Runs of zeros compress so well that only the sizes can tell whether listing the rest is smaller.
void addTarget(const Stream& stream, Buffer elements, size_t elementBytes, unsigned version,
               Accessor& accessor, Sections& sections) {
  Array<uint32_t> moved = findNonZero(elements.bytes(), elementBytes, stream.coding.filter);
  if (moved.empty()) return;
  const bool mayPay = moved.size() <= accessor.count / 2;
  const mesh::Attribute rows{elements.data(), accessor.count, ComponentType::Uint8, elementBytes};
  Buffer listed = mayPay ? gather(rows, moved.span()) : Buffer();
  Section dense = attributeSection(stream, Use::Vertices, std::move(elements), elementBytes, accessor);
  if (mayPay) {
    Section sparse = attributeSection(stream, Use::Packed, std::move(listed), elementBytes, accessor);
    if (compressedBytes(sparse, version) + encodeSequence(moved.span()).size() + kSparseJson <
        compressedBytes(dense, version)) {
      accessor.sparseCount = moved.size();
      sections.push_back(std::move(sparse));
      sections.push_back(
          indexSection(Mode::Indices, Use::Packed, 4, std::move(moved), accessor.sparseIndices));
      return;
    }
  }
  sections.push_back(std::move(dense));
}

// Without `picks`, the elements stay as they are.
void addStream(const Stream& stream, std::span<const uint32_t> picks, unsigned version, Accessor& accessor,
               Sections& sections) {
  const auto [filter, precision] = stream.coding;
  mesh::Attribute values = stream.values;
  Buffer elements;
  if (!picks.empty() || filter == Filter::None) {
    elements = picks.empty() ? Buffer::copyOf(values.bytes()) : gather(values, picks);
    values.data = elements.data();
    values.count = elements.size() / values.elementBytes();
  }
  accessor = {decodedType(values, stream.coding), values.count};
  if (values.count == 0) return;
  if (stream.isPositions) accessor.bounds = extentOfVectors(values.bytes(), values.type);
  if (filter != Filter::None) elements = encodeFilter(values, stream.coding);
  if (stream.isPositions && filter == Filter::Exponential) {
    for (double& bound : accessor.bounds) bound = snapToExponent(static_cast<float>(bound), precision);
  }
  const size_t elementBytes = elements.size() / values.count;
  if (stream.isTarget && (filter == Filter::None || filter == Filter::Exponential)) {
    addTarget(stream, std::move(elements), elementBytes, version, accessor, sections);
  } else {
    sections.push_back(attributeSection(stream, stream.use, std::move(elements), elementBytes, accessor));
  }
}

Sections sectionsOf(const Primitive& primitive, unsigned version, size_t variant, Accessor* accessors) {
  const auto& [topology, streams, keepsOrder] = primitive;
  const auto found =
      std::ranges::find_if(streams, [](const Stream& one) { return one.isPositions && !one.isTarget; });
  order::Order order;
  if (!keepsOrder) {
    order = order::orderPrimitive(topology, found != streams.end() ? &found->values : nullptr,
                                  order::Goal::Size, variant);
  } else if (topology.indices) {
    order.indices = topology.copyIndices();
  }
  Sections sections;
  for (const Stream& stream : streams)
    addStream(stream, order.vertices.span(), version, *accessors++, sections);
  if (!topology.indices) return sections;

  // glTF reserves the index 65535.
  const bool isNarrow = (order.vertices.empty() ? topology.vertexCount : order.vertices.size()) <= UINT16_MAX;
  const bool isList = topology.mode == mesh::Mode::Triangles && order.indices.size() % 3 == 0;
  *accessors = {isNarrow ? ComponentType::Uint16 : ComponentType::Uint32, order.indices.size()};
  sections.push_back(indexSection(isList ? Mode::Triangles : Mode::Indices, Use::Indices, isNarrow ? 2 : 4,
                                  std::move(order.indices), accessors->values));
  return sections;
}

// The sections of each view. In version 1 a view has one kind of delta throughout, so large kinds stay apart.
std::vector<std::vector<Section*>> groupIntoViews(std::span<Sections> all, unsigned version) {
  constexpr size_t kWorthOwnView = size_t{8} << 10;
  const auto layoutOf = [](const Section& one) {
    return std::tuple(one.use, one.mode, one.filter, one.stride);
  };
  std::map<std::pair<decltype(layoutOf(all[0][0])), uint32_t>, std::vector<Section*>> kinds;
  for (Sections& sections : all) {
    for (Section& section : sections) kinds[{layoutOf(section), section.kind}].push_back(&section);
  }
  std::vector<std::vector<Section*>> views;
  for (const auto& [key, sections] : kinds) {
    size_t bytes = 0;
    for (const Section* section : sections) bytes += section->bytes.size();
    if (views.empty() || layoutOf(*views.back()[0]) != key.first || (version != 0 && bytes >= kWorthOwnView))
      views.emplace_back();
    views.back().insert(views.back().end(), sections.begin(), sections.end());
  }
  return views;
}

EncodedView encodeView(std::span<Section* const> sections, size_t number, unsigned version) {
  const Section& first = *sections[0];
  const size_t heldStride = first.mode == Mode::Attributes ? first.stride : sizeof(uint32_t);
  View layout{first.mode, first.filter, 0, first.stride};
  for (const Section* section : sections) {
    *section->location = {number, layout.count * layout.byteStride};
    layout.count += section->bytes.size() / heldStride;
  }
  Buffer elements = std::move(sections[0]->bytes);
  if (sections.size() > 1) {
    const Buffer head = std::exchange(elements, Buffer(layout.count * heldStride));
    uint8_t* to = std::ranges::copy(head.bytes(), elements.data()).out;
    for (Section* section : sections.subspan(1))
      to = std::ranges::copy(std::exchange(section->bytes, {}).bytes(), to).out;
  }
  Buffer bytes = layout.mode == Mode::Attributes  ? encodeAttributes(elements.bytes(), heldStride, version)
                 : layout.mode == Mode::Triangles ? encodeTriangles(elements.as<const uint32_t>())
                                                  : encodeSequence(elements.as<const uint32_t>());
  const bool isGeometry = first.use == Use::Vertices || first.use == Use::Indices;
  if (isGeometry || bytes.size() + kCompressionJson < elements.size())
    return {layout, first.use, true, std::move(bytes)};
  return {layout, first.use, false, decode(MemorySource(bytes.bytes()), layout)};
}

EncodedBatch encodeVariant(std::span<const Primitive> primitives, unsigned version, size_t variant) {
  std::vector<size_t> starts{0};
  for (const Primitive& primitive : primitives)
    starts.push_back(starts.back() + primitive.streams.size() + (primitive.topology.indices ? 1 : 0));
  EncodedBatch batch{std::vector<Accessor>(starts.back()), {}};
  std::vector<Sections> sections(primitives.size());
  parallelFor(primitives.size(), [&](size_t item) {
    try {
      sections[item] = sectionsOf(primitives[item], version, variant, batch.accessors.data() + starts[item]);
    } catch (Error& error) {
      error.place.item = item;
      throw;
    }
  });
  const std::vector<std::vector<Section*>> views = groupIntoViews(sections, version);
  batch.views.resize(views.size());
  parallelFor(views.size(), [&](size_t view) { batch.views[view] = encodeView(views[view], view, version); });
  return batch;
}

// Chance decides which order suits a few small meshes, and trying several costs them a millisecond or two.
size_t variantsWorthTrying(std::span<const Primitive> primitives) {
  // Work is counted in bytes of input.
  constexpr size_t kMostWork = size_t{512} << 10;
  constexpr size_t kWorkOfPrimitive = 2048;
  size_t work = 0;
  bool hasChoice = false;
  for (const auto& [topology, streams, keepsOrder] : primitives) {
    hasChoice |= !keepsOrder && topology.indices && topology.mode == mesh::Mode::Triangles;
    work += kWorkOfPrimitive + topology.indexCount() * sizeof(uint32_t);
    for (const Stream& stream : streams) work += stream.values.bytes().size();
  }
  return hasChoice ? std::clamp<size_t>(kMostWork / work, 1, order::kVariantCount) : 1;
}

size_t bytesInViews(const EncodedBatch& batch) {
  size_t bytes = 0;
  for (const EncodedView& view : batch.views) bytes += view.bytes.size();
  return bytes;
}

}  // namespace

EncodedBatch encodeBatch(std::span<const Primitive> primitives, unsigned version) {
  EncodedBatch best = encodeVariant(primitives, version, 0);
  for (size_t variant = 1, count = variantsWorthTrying(primitives); variant < count; ++variant) {
    EncodedBatch batch = encodeVariant(primitives, version, variant);
    if (bytesInViews(batch) < bytesInViews(best)) best = std::move(batch);
  }
  return best;
}

}  // namespace meshlode::meshopt
