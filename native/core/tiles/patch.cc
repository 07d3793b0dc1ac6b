#include "core/tiles/patch.h"

#include <algorithm>
#include <numeric>

#include "core/mesh/partition.h"
#include "core/mesh/topology.h"
#include "core/runtime/task.h"

namespace meshlode::tiles {
namespace {

// The bytes are: a ContentHeader, the pins, and for each patch a PatchHeader, its corners, and for each of
// its streams a StreamHeader and the elements. Each part is padded to four bytes.
struct ContentHeader {
  uint32_t pins;
  uint32_t patches;
};

struct PatchHeader {
  uint32_t kind;
  uint32_t arity;
  uint32_t corners;
  uint32_t vertices;
  uint32_t streams;
};

struct StreamHeader {
  ComponentType type;
  uint16_t components;
  uint16_t normalized;
  uint16_t role;
};

size_t padded(size_t size) { return (size + 3) / 4 * 4; }

uint32_t narrow(size_t count) {
  mesh::checkFits32(count, "elements of a tile");
  return static_cast<uint32_t>(count);
}

template <typename Put>
void eachPart(const Content& content, const Put& put) {
  const auto putOne = [&](const auto& value) { put(std::as_bytes(std::span(&value, 1))); };
  putOne(ContentHeader{narrow(content.pins.size()), narrow(content.patches.size())});
  put(std::as_bytes(std::span(content.pins)));
  for (const Patch& patch : content.patches) {
    putOne(PatchHeader{patch.kind, narrow(patch.arity), narrow(patch.corners.size()),
                       narrow(patch.vertexCount()), narrow(patch.streams.size())});
    put(std::as_bytes(patch.corners));
    for (const auto& [data, role] : patch.streams) {
      putOne(StreamHeader{data.type, static_cast<uint16_t>(data.components), data.normalized,
                          static_cast<uint16_t>(role)});
      put(std::as_bytes(data.bytes()));
    }
  }
}

void requireIntact(bool holds) {
  if (!holds) fail(ErrorCode::IoError, "the temporary data of a tile is damaged");
}

template <typename T>
std::span<const T> takePart(Bytes& rest, size_t count = 1) {
  requireIntact(count <= rest.size() / sizeof(T) && padded(count * sizeof(T)) <= rest.size());
  const std::span<const T> values(reinterpret_cast<const T*>(rest.data()), count);
  rest = rest.subspan(padded(count * sizeof(T)));
  return values;
}

bool haveOneLayout(const Patch& a, const Patch& b) {
  return a.arity == b.arity && std::ranges::equal(a.streams, b.streams, [](const auto& x, const auto& y) {
           return x.data.type == y.data.type && x.data.components == y.data.components;
         });
}

Patch takePatch(Bytes& rest) {
  const PatchHeader header = takePart<PatchHeader>(rest)[0];
  Patch patch{header.kind, header.arity, takePart<uint32_t>(rest, header.corners), {}, {}};
  uint32_t greatest = 0;
  for (const uint32_t vertex : patch.corners) greatest = std::max(greatest, vertex);
  requireIntact(header.arity - 1 < 3 && header.streams > 0 && greatest < header.vertices);
  for (size_t i = 0; i < header.streams; ++i) {
    const StreamHeader stream = takePart<StreamHeader>(rest)[0];
    mesh::Attribute data{nullptr, header.vertices, stream.type, stream.components, stream.normalized != 0};
    data.data = takePart<uint8_t>(rest, data.count * data.elementBytes()).data();
    patch.streams.push_back({data, static_cast<Role>(stream.role)});
  }
  requireIntact(patch.streams[0].data.elementBytes() == sizeof(Pin::position));
  return patch;
}

Patch joinPatches(std::span<const Patch> parts) {
  Joiner joiner;
  for (const Patch& part : parts) joiner.reserve(part);
  for (const Patch& part : parts) joiner.append(part);
  return std::move(joiner).finish();
}

}  // namespace

void Patch::setCorners(Array<uint32_t> values) {
  corners = values.span();
  storage.push_back(std::move(values).intoBuffer());
}

void Patch::setStream(size_t stream, Buffer values) {
  mesh::Attribute& data = streams[stream].data;
  data.data = values.data();
  data.count = values.size() / data.elementBytes();
  storage.push_back(std::move(values));
}

void Joiner::reserve(const Patch& part) {
  if (joined_.streams.empty()) joined_ = {part.kind, part.arity, {}, part.streams, {}};
  vertexRoom_ += part.vertexCount();
  cornerRoom_ += part.corners.size();
}

uint64_t Joiner::bytes() const {
  uint64_t vertexBytes = 0;
  for (const simplify::Stream& stream : joined_.streams) vertexBytes += stream.data.elementBytes();
  return checkedMultiply(vertexRoom_, vertexBytes) + cornerRoom_ * sizeof(uint32_t);
}

void Joiner::append(const Patch& part) {
  if (!haveOneLayout(part, joined_))
    fail(ErrorCode::InvalidArgument, "patches of one kind differ in their attributes");
  if (joined_.storage.empty()) {
    for (size_t stream = 0; stream < part.streams.size(); ++stream)
      joined_.setStream(stream, Buffer(narrow(vertexRoom_) * part.streams[stream].data.elementBytes()));
    corners_ = Array<uint32_t>(cornerRoom_);
  }
  requireIntact(fitsWithin(vertices_, part.vertexCount(), vertexRoom_) &&
                fitsWithin(cornerCount_, part.corners.size(), cornerRoom_));
  for (size_t stream = 0; stream < part.streams.size(); ++stream) {
    const mesh::Attribute& data = part.streams[stream].data;
    std::ranges::copy(data.bytes(), joined_.storage[stream].data() + vertices_ * data.elementBytes());
  }
  std::ranges::transform(part.corners, corners_.data() + cornerCount_,
                         [first = narrow(vertices_)](uint32_t vertex) { return first + vertex; });
  vertices_ += part.vertexCount();
  cornerCount_ += part.corners.size();
}

Patch Joiner::finish() && {
  requireIntact(vertices_ == vertexRoom_ && cornerCount_ == cornerRoom_);
  joined_.setCorners(std::move(corners_));
  return std::move(joined_);
}

size_t Content::elementCount() const {
  size_t count = 0;
  for (const Patch& patch : patches) count += patch.elementCount();
  return count;
}

mesh::Box Content::bounds() const {
  mesh::Box box;
  for (const Patch& patch : patches) {
    for (size_t vertex = 0; vertex < patch.vertexCount(); ++vertex) box.add(patch.position(vertex));
  }
  return box;
}

Buffer serialize(const Content& content) {
  size_t size = 0;
  eachPart(content, [&](std::span<const std::byte> part) { size += padded(part.size()); });
  Buffer bytes(size);
  std::byte* next = bytes.as<std::byte>().data();
  eachPart(content, [&](std::span<const std::byte> part) {
    next = std::fill_n(std::ranges::copy(part, next).out, padded(part.size()) - part.size(), std::byte{});
  });
  return bytes;
}

void deserialize(Bytes bytes, Content& into) {
  while (!bytes.empty()) {
    checkpoint();
    const ContentHeader header = takePart<ContentHeader>(bytes)[0];
    const std::span<const Pin> pins = takePart<Pin>(bytes, header.pins);
    into.pins.insert(into.pins.end(), pins.begin(), pins.end());
    for (size_t i = 0; i < header.patches; ++i) into.patches.push_back(takePatch(bytes));
  }
}

Patch pickVertices(const Patch& source, std::span<const uint32_t> picks) {
  Patch patch{source.kind, source.arity, {}, source.streams, {}};
  for (size_t stream = 0; stream < patch.streams.size(); ++stream)
    patch.setStream(stream, gather(source.streams[stream].data, picks));
  return patch;
}

Patch pickCorners(const Patch& source, Array<uint32_t> corners) {
  Patch patch = pickVertices(source, mesh::compactVertices(corners.span()).span());
  patch.setCorners(std::move(corners));
  return patch;
}

std::vector<Patch> joinKinds(std::vector<Patch> patches) {
  std::ranges::stable_sort(patches, {}, &Patch::kind);
  std::vector<Patch> joined;
  for (auto first = patches.begin(); first != patches.end();) {
    const auto end = std::ranges::upper_bound(first, patches.end(), first->kind, {}, &Patch::kind);
    joined.push_back(end - first == 1 ? std::move(*first) : joinPatches({first, end}));
    first = end;
  }
  return joined;
}

Array<uint32_t> renumbered(std::span<const uint32_t> corners, const mesh::Groups& vertices) {
  Array<uint32_t> groups(corners.size());
  std::ranges::transform(corners, groups.begin(), [&](uint32_t vertex) { return vertices.groupOf[vertex]; });
  return groups;
}

void weld(Patch& patch) {
  // Equal points are points all the same.
  if (patch.arity == 1) return;
  std::vector<mesh::Attribute> columns;
  for (const simplify::Stream& stream : patch.streams) columns.push_back(stream.data);
  const mesh::Groups groups = mesh::groupEqualRows(columns, patch.vertexCount());
  if (groups.firstRows.size() == patch.vertexCount()) return;
  Array<uint32_t> corners = renumbered(patch.corners, groups);
  patch = pickVertices(patch, groups.firstRows.span());
  patch.setCorners(std::move(corners));
}

Array<uint32_t> sequence(size_t count) {
  Array<uint32_t> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

}  // namespace meshlode::tiles
