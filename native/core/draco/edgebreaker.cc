#include "core/draco/edgebreaker.h"

#include <algorithm>
#include <numeric>

namespace meshlode::draco {
namespace {

struct Triangle {
  uint32_t tip;
  // The ends of the gate, which lies opposite the tip.
  uint32_t next;
  uint32_t previous;
};

// How many edges a face adds at each of its vertices.
struct NewEdges {
  uint32_t tip;
  uint32_t next;
  uint32_t previous;
};

// A zero bit for C, and three bits for the others.
class PackedSymbols {
 public:
  explicit PackedSymbols(Bytes bytes) : bits_(bytes) {}

  uint32_t read() {
    const auto bits = static_cast<uint32_t>(bits_.peek());
    if ((bits & 1U) == 0) {
      bits_.skip(1);
      return kC;
    }
    bits_.skip(3);
    return (bits >> 1 & 3U) + 1;
  }

  void noteMerge(uint32_t /*kept*/, uint32_t /*dropped*/) {}
  void noteFace(Triangle /*face*/, NewEdges /*edges*/) {}

 private:
  BitReader bits_;
};

// Counts the edges that each vertex has so far. That of the gate's first vertex is the next symbol's context.
class Valences {
 public:
  // Zeroed, with room for every vertex that the builder may add.
  explicit Valences(std::span<uint32_t> valences) : valences_(valences.data()) {}

  void merge(uint32_t kept, uint32_t dropped) { valences_[kept] += valences_[dropped]; }

  // Returns the context.
  uint32_t add(Triangle face, NewEdges edges) {
    valences_[face.tip] += edges.tip;
    valences_[face.next] += edges.next;
    valences_[face.previous] += edges.previous;
    return std::clamp(valences_[face.next], 2U, 7U) - 2;
  }

 private:
  uint32_t* valences_;
};

// A list for each context, read from its end.
class ValenceSymbols {
 public:
  ValenceSymbols(const std::array<Symbols, kValenceContexts>& lists, Valences valences)
      : valences_(valences) {
    for (size_t index = 0; index < lists.size(); ++index) lists_[index] = lists[index].values.span();
  }

  uint32_t read() {
    if (list_ == nullptr) return kE;
    if (list_->empty()) invalid("the connectivity symbols run out");
    const uint32_t symbol = list_->back();
    *list_ = list_->first(list_->size() - 1);
    return symbol;
  }

  void noteMerge(uint32_t kept, uint32_t dropped) { valences_.merge(kept, dropped); }
  void noteFace(Triangle face, NewEdges edges) { list_ = &lists_[valences_.add(face, edges)]; }

 private:
  std::array<std::span<const uint32_t>, kValenceContexts> lists_;
  std::span<const uint32_t>* list_ = nullptr;
  Valences valences_;
};

// Reads packed symbols, and writes down the contexts that valence coding would give them.
struct ContextRecorder {
  uint32_t read() { return symbols.read(); }
  void noteMerge(uint32_t kept, uint32_t dropped) { valences.merge(kept, dropped); }
  void noteFace(Triangle face, NewEdges edges) {
    *contexts++ = static_cast<uint8_t>(valences.add(face, edges));
  }

  PackedSymbols symbols;
  Valences valences;
  uint8_t* contexts;
};

// Grows the surface a face at a time. A merged vertex is not relabelled at once, which could take quadratic
// time: it points to its heir, as in a union-find forest, until one last pass numbers all corners.
class Builder {
 public:
  explicit Builder(const EdgebreakerStream& stream)
      : stream_(stream), capacity_(stream.vertexCount + stream.splitCount), handle_(stream.handles.begin()) {
    surface_.vertices = Array<uint32_t>(size_t{stream.faceCount} * 3);
    surface_.opposites = Array<Corner>(size_t{stream.faceCount} * 3);
    surface_.onBoundary = Array<bool>(capacity_, true);
    surface_.leftmost = Array<Corner>(capacity_);
  }

  template <typename SymbolReader>
  void addFaces(SymbolReader symbols) {
    const Corners corners = surface_.corners();
    Corner* const leftmost = surface_.leftmost.data();
    bool* const onBoundary = surface_.onBoundary.data();
    Triangle last{};
    for (uint32_t face = 0, count = stream_.symbolCount; face < count; ++face) {
      checkpointAt(face);
      const Corner corner = firstCornerOf(face);
      const Corner gate = corner - 4;
      const uint32_t symbol = symbols.read();
      if (face == 0 && symbol != kE) invalid("the first face joins one that does not exist");
      Corner* const opposites = corners.opposites + size_t{face} * 3;
      const auto joinTo = [&](Corner second, Corner third) {
        opposites[0] = kNone;
        opposites[1] = second;
        opposites[2] = third;
      };

      if (symbol == kC) {
        const Corner fanEnd = leftmost[last.next];
        const Corner beside = next(fanEnd);
        if (beside == gate) invalid("a face joins one edge twice");
        joinTo(gate, beside);
        opposites[-3] = corner + 1;
        corners.opposite(beside) = corner + 2;
        onBoundary[last.next] = false;
        last = {last.next, heirOf(corners.vertex(previous(fanEnd)), leftmost), last.previous};
        leftmost[last.previous] = corner + 2;
        symbols.noteFace(last, {0, 1, 1});
      } else if (symbol == kR) {
        joinTo(kNone, gate);
        opposites[-3] = corner + 2;
        last = {last.previous, last.next, addVertex(corner + 2)};
        leftmost[last.tip] = corner;
        symbols.noteFace(last, {1, 1, 2});
      } else if (symbol == kL) {
        joinTo(gate, kNone);
        opposites[-3] = corner + 1;
        last = {last.next, addVertex(corner + 1), last.previous};
        leftmost[last.previous] = corner + 2;
        symbols.noteFace(last, {1, 2, 1});
      } else if (symbol == kS) {
        const Corner other = takeGateFor(face);
        joinTo(gate, other);
        opposites[-3] = corner + 1;
        corners.opposite(other) = corner + 2;
        const uint32_t dropped = last.next;
        last = {vertexAt(previous(other)), vertexAt(next(other)), last.previous};
        leftmost[last.previous] = corner + 2;
        merge(last.tip, dropped);
        symbols.noteMerge(last.tip, dropped);
        last = {last.tip, heirOf(last.next, leftmost), heirOf(last.previous, leftmost)};
        symbols.noteFace(last, {0, 1, 1});
      } else if (symbol == kE) {
        joinTo(kNone, kNone);
        if (face != 0) gates_.push_back(gate);
        ++loneFaces_;
        last = {addVertex(corner), addVertex(corner + 1), addVertex(corner + 2)};
        symbols.noteFace(last, {2, 2, 2});
      } else {
        invalid("unknown connectivity symbol ", symbol);
      }
      uint32_t* const vertices = corners.vertices + size_t{face} * 3;
      vertices[0] = last.tip;
      vertices[1] = last.next;
      vertices[2] = last.previous;
    }
    if (stream_.symbolCount != 0) gates_.push_back(firstCornerOf(stream_.symbolCount - 1));
  }

  Surface finish() {
    FlagDecoder closes = stream_.closingFaces;
    uint32_t faceCount = stream_.symbolCount;
    for (; !gates_.empty(); gates_.pop_back()) {
      if (!closes.next()) continue;
      if (faceCount == stream_.faceCount) invalid("there are more faces than the header says");
      addClosingFace(faceCount++, gates_.back());
    }
    if (faceCount != stream_.faceCount) invalid("there are fewer faces than the header says");
    // A face brings three edges, less those that it joins; and each vertex that it adds saves one join.
    surface_.innerEdgeCount =
        2 * stream_.symbolCount + loneFaces_ - added_ + 3 * (faceCount - stream_.symbolCount);
    renumber();
    return std::move(surface_);
  }

 private:
  // Set in `leftmost` of a merged vertex, whose other bits are then its heir.
  static constexpr uint32_t kMerged = 1U << 31;

  static uint32_t heirOf(uint32_t vertex, Corner* leftmost) {
    while (leftmost[vertex] >= kMerged) [[unlikely]] {
        const uint32_t heir = leftmost[vertex] - kMerged;
        if (leftmost[heir] >= kMerged) leftmost[vertex] = leftmost[heir];
        vertex = leftmost[vertex] - kMerged;
      }
    return vertex;
  }

  [[nodiscard]] uint32_t vertexAt(Corner corner) const {
    return heirOf(surface_.corners().vertex(corner), surface_.leftmost.data());
  }

  uint32_t addVertex(Corner corner) {
    if (added_ == capacity_) invalid("there are more vertices than the header says");
    surface_.leftmost[added_] = corner;
    return added_++;
  }

  void merge(uint32_t kept, uint32_t dropped) {
    if (kept == dropped) invalid("a vertex is merged with itself");
    surface_.leftmost[kept] = surface_.leftmost[dropped];
    surface_.leftmost[dropped] = kMerged + kept;
    dropped_.push_back(dropped);
  }

  void requireOpen(Corner corner) const {
    if (surface_.corners().opposite(corner) != kNone) invalid("three faces meet at an edge");
  }

  Corner takeGateFor(uint32_t face) {
    while (handle_ != stream_.handles.end() && handle_->face < face) ++handle_;
    if (handle_ != stream_.handles.end() && handle_->face == face) gates_.push_back(handle_->corner);
    if (gates_.empty()) invalid("a face joins one that does not exist");
    const Corner gate = gates_.back();
    gates_.pop_back();
    requireOpen(gate);
    return gate;
  }

  void addClosingFace(uint32_t face, Corner gate) {
    requireOpen(gate);
    std::array<Corner, 3> edges{};
    std::array<uint32_t, 3> ends{};
    Corner edge = gate;
    for (size_t side = 0; side < 3; ++side) {
      edges[side] = edge;
      ends[side] = vertexAt(next(edge));
      edge = next(surface_.leftmost[ends[side]]);
    }
    if (edge != gate || edges[1] == gate) invalid("a face closes a hole that is not a triangle");

    const Corners corners = surface_.corners();
    for (uint32_t side = 0; side < 3; ++side) {
      const Corner corner = firstCornerOf(face) + side;
      corners.opposite(corner) = edges[side];
      corners.opposite(edges[side]) = corner;
      corners.vertex(corner) = ends[(side + 1) % 3];
      surface_.onBoundary[ends[side]] = false;
    }
  }

  // Closes the gaps that merged vertices left.
  void renumber() {
    const auto count = static_cast<uint32_t>(added_ - dropped_.size());
    if (!dropped_.empty()) {
      Array<uint32_t> numbers(added_);
      std::vector<uint32_t> heirs(dropped_.size());
      for (size_t index = 0; index < dropped_.size(); ++index)
        heirs[index] = heirOf(dropped_[index], surface_.leftmost.data());
      if (stream_.seams.empty()) {
        fillGapsFromTheEnd(numbers);
      } else {
        closeGapsInOrder(numbers);
      }
      for (size_t index = 0; index < dropped_.size(); ++index)
        numbers[dropped_[index]] = numbers[heirs[index]];
      for (uint32_t& vertex : surface_.vertices) vertex = numbers[vertex];
    }
    surface_.leftmost.shrink(count);
    surface_.onBoundary.shrink(count);
  }

  void moveVertex(uint32_t from, uint32_t to) const {
    surface_.leftmost[to] = surface_.leftmost[from];
    surface_.onBoundary[to] = surface_.onBoundary[from];
  }

  void closeGapsInOrder(const Array<uint32_t>& numbers) const {
    for (uint32_t vertex = 0, count = 0, end = added_; vertex < end; ++vertex) {
      if (surface_.leftmost[vertex] >= kMerged) continue;
      moveVertex(vertex, count);
      numbers[vertex] = count++;
    }
  }

  // Each gap in turn takes the last vertex, which may thus move more than once.
  void fillGapsFromTheEnd(const Array<uint32_t>& numbers) const {
    const Array<uint32_t> occupants(added_);
    std::iota(occupants.begin(), occupants.end(), 0U);
    std::iota(numbers.begin(), numbers.end(), 0U);
    uint32_t end = added_;
    for (const uint32_t gap : dropped_) {
      while (surface_.leftmost[end - 1] >= kMerged) --end;
      if (gap >= end) continue;
      moveVertex(--end, gap);
      occupants[gap] = occupants[end];
      numbers[occupants[gap]] = gap;
    }
  }

  const EdgebreakerStream& stream_;
  Surface surface_;
  const uint32_t capacity_;
  uint32_t added_ = 0;
  uint32_t loneFaces_ = 0;
  std::vector<EdgebreakerStream::Handle>::const_iterator handle_;
  std::vector<Corner> gates_;
  std::vector<uint32_t> dropped_;
};

}  // namespace

Surface decodeEdgebreaker(EdgebreakerStream& stream) {
  Builder builder(stream);
  if (stream.byValence) {
    auto lists = std::move(stream.symbolsByValence);
    std::array<Symbols*, kValenceContexts> runs{};
    std::transform(lists.begin(), lists.end(), runs.begin(), [](Symbols& list) { return &list; });
    Symbols::decode(runs);
    const auto valences = Array<uint32_t>::zeroed(size_t{stream.vertexCount} + stream.splitCount);
    builder.addFaces(ValenceSymbols(lists, Valences(valences.span())));
  } else {
    builder.addFaces(PackedSymbols(stream.packedSymbols));
  }
  return builder.finish();
}

Surface decodeNotingContexts(const EdgebreakerStream& stream, std::span<uint8_t> contexts) {
  Builder builder(stream);
  const auto valences = Array<uint32_t>::zeroed(size_t{stream.vertexCount} + stream.splitCount);
  builder.addFaces(
      ContextRecorder{PackedSymbols(stream.packedSymbols), Valences(valences.span()), contexts.data()});
  return builder.finish();
}

}  // namespace meshlode::draco
