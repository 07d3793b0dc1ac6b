#include "core/tiles/rejoin.h"

#include <algorithm>
#include <cstring>

#include "core/mesh/topology.h"

namespace meshlode::tiles {
namespace {

using GridPoint = decltype(Pin::position);

template <typename Visit>
void eachFragment(std::span<const std::unique_ptr<Source>> fragments, const Visit& visit) {
  Buffer scratch;
  for (const auto& fragment : fragments) {
    Content content;
    deserialize(fragment->view(0, fragment->size(), scratch), content);
    visit(content);
  }
}

// The patch borrows.
Patch withoutGrid(const Patch& patch) {
  if (patch.streams.size() < 2) fail(ErrorCode::InvalidArgument, "a patch has lost its own positions");
  return {patch.kind, patch.arity, patch.corners, {patch.streams.begin() + 1, patch.streams.end()}, {}};
}

// Collects the positions that must stay.
class Holder {
 public:
  explicit Holder(std::vector<GridPoint> pins) : pins_(std::move(pins)) {
    std::ranges::sort(pins_);
    pins_.erase(std::unique(pins_.begin(), pins_.end()), pins_.end());
    isMet_.resize(pins_.size());
  }

  void add(const Patch& patch, const mesh::Attribute& positions) {
    for (size_t vertex = 0; vertex < positions.count; ++vertex) {
      if (patch.arity != 1 && !meetsPin(gridPoint(patch.position(vertex)))) continue;
      const Bytes position = positions.slice(vertex, vertex + 1).bytes();
      held_.insert(held_.end(), position.begin(), position.end());
    }
  }

  [[nodiscard]] Buffer held() const { return Buffer::copyOf(held_); }
  [[nodiscard]] size_t pinsMet() const { return static_cast<size_t>(std::ranges::count(isMet_, 1)); }

 private:
  bool meetsPin(const GridPoint& point) {
    const auto pin = std::ranges::lower_bound(pins_, point);
    if (pin == pins_.end() || *pin != point) return false;
    isMet_[static_cast<size_t>(pin - pins_.begin())] = 1;
    return true;
  }

  std::vector<GridPoint> pins_;
  std::vector<uint8_t> isMet_;
  std::vector<uint8_t> held_;
};

// In place, since the patch may be as large as the whole result. It is as a Joiner gives it.
Rejoined weldJoined(Patch patch) {
  std::vector<mesh::Attribute> columns;
  for (const simplify::Stream& stream : patch.streams) columns.push_back(stream.data);
  const mesh::Groups groups = mesh::groupEqualRows(columns, patch.vertexCount());
  Rejoined welded{Array<uint32_t>(std::move(patch.storage.back())), groups.firstRows.size(), {}, {}};
  mesh::remapIndices(welded.corners.span(), groups.groupOf.span());
  for (size_t stream = 0; stream < columns.size(); ++stream) {
    Buffer& values = patch.storage[stream];
    const size_t size = columns[stream].elementBytes();
    for (size_t vertex = 0; vertex < welded.vertexCount; ++vertex)
      std::memmove(values.data() + vertex * size, values.data() + groups.firstRows[vertex] * size, size);
    values.shrink(welded.vertexCount * size);
    welded.streams.emplace_back(std::move(values), columns[stream].type);
  }
  return welded;
}

}  // namespace

std::optional<Rejoined> rejoin(std::span<const std::unique_ptr<Source>> fragments, const Limits& limits) {
  Joiner joiner;
  std::vector<GridPoint> pins;
  eachFragment(fragments, [&](const Content& content) {
    for (const Pin& pin : content.pins) pins.push_back(pin.position);
    for (const Patch& patch : content.patches) {
      if (patch.arity == 3) joiner.reserve(withoutGrid(patch));
    }
  });
  limits.checkDecodedBytes(joiner.bytes(), joiner.bytes());

  Holder holder(std::move(pins));
  eachFragment(fragments, [&](const Content& content) {
    for (const Patch& patch : content.patches) {
      const Patch own = withoutGrid(patch);
      holder.add(patch, own.streams[0].data);
      if (patch.arity == 3) joiner.append(own);
    }
  });
  Patch joined = std::move(joiner).finish();
  if (joined.corners.empty()) return std::nullopt;
  Rejoined rejoined = weldJoined(std::move(joined));
  rejoined.held = holder.held();
  rejoined.cutPlaces = holder.pinsMet();
  return rejoined;
}

}  // namespace meshlode::tiles
