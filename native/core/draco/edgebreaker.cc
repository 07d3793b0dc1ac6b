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

  void noteMerge(uint32_t /*kept*/, uint32_t /*merged*/) {}
  void noteFace(Triangle /*face*/, NewEdges /*edges*/) {}

 private:
  BitReader bits_;
};

// Counts the edges that each vertex has so far. That of the gate's first vertex is the next symbol's context.
class Valences {
 public:
  // Zeroed, with room for every vertex that the builder may add.
  explicit Valences(std::span<uint32_t> valences) : valences_(valences.data()) {}

  void merge(uint32_t kept, uint32_t merged) { valences_[kept] += valences_[merged]; }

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

  void noteMerge(uint32_t kept, uint32_t merged) { valences_.merge(kept, merged); }
  void noteFace(Triangle face, NewEdges edges) { list_ = &lists_[valences_.add(face, edges)]; }

 private:
  std::array<std::span<const uint32_t>, kValenceContexts> lists_;
  std::span<const uint32_t>* list_ = nullptr;
  Valences valences_;
};

// Reads packed symbols, and writes down the contexts that valence coding would give them.
struct ContextRecorder {
  uint32_t read() { return symbols.read(); }
  void noteMerge(uint32_t kept, uint32_t merged) { valences.merge(kept, merged); }
  void noteFace(Triangle face, NewEdges edges) {
    *contexts++ = static_cast<uint8_t>(valences.add(face, edges));
  }

  PackedSymbols symbols;
  Valences valences;
  uint8_t* contexts;
};

// Grows the surface a face at a time. A merged vertex is not relabelled at once, which could take quadratic
// time: it points to its survivor, as in a union-find forest, until one last pass numbers all corners.
//
// No stream can make it index out of bounds, because these hold after each face:
//  - Faces are below faceCount: the header has no more symbols than that, and closing faces are counted.
//  - Vertices are below `capacity_`, which addVertex checks. `last` holds only survivors.
//  - The gate is open, since it belongs to the newest face, and every face leaves its own gate open. So the
//    fans at both its ends are open.
//  - `leftmost` of an open fan is its left end, so the edge beyond that is open too.
//  - Any other gate is a corner of an earlier face (a handle's distance is not 0), and is checked to be open.
// So only open edges are joined, each to one other. C closes a fan on itself, S joins two different fans, and
// the others extend fans or start them: which gives the invariants of CornerTable.
class Builder {
 public:
  explicit Builder(const EdgebreakerStream& stream)
      : stream_(stream),
        capacity_(stream.vertexCount + stream.splitCount),
        nextHandle_(stream.handles.begin()) {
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
    // The vertices of the newest face.
    Triangle last{};
    for (uint32_t face = 0, count = stream_.symbolCount; face < count; ++face) {
      checkpointAt(face);
      const Corner corner = firstCornerOf(face);
      const Corner gate = corner - 4;
      const uint32_t symbol = symbols.read();
      if (face == 0 && symbol != kE) invalid("the first face joins one that does not exist");
      Corner* const opposites = corners.opposites + size_t{face} * 3;
      const auto setOpposites = [&](Corner second, Corner third) {
        opposites[0] = kNone;
        opposites[1] = second;
        opposites[2] = third;
      };

      if (symbol == kC) {
        const Corner fanEnd = leftmost[last.next];
        const Corner beside = next(fanEnd);
        if (beside == gate) invalid("a face joins one edge twice");
        setOpposites(gate, beside);
        corners.opposite(gate) = corner + 1;
        corners.opposite(beside) = corner + 2;
        onBoundary[last.next] = false;
        last = {last.next, survivorOf(corners.vertex(previous(fanEnd)), leftmost), last.previous};
        leftmost[last.previous] = corner + 2;
        symbols.noteFace(last, {0, 1, 1});
      } else if (symbol == kR) {
        setOpposites(kNone, gate);
        corners.opposite(gate) = corner + 2;
        last = {last.previous, last.next, addVertex(corner + 2)};
        leftmost[last.tip] = corner;
        symbols.noteFace(last, {1, 1, 2});
      } else if (symbol == kL) {
        setOpposites(gate, kNone);
        corners.opposite(gate) = corner + 1;
        last = {last.next, addVertex(corner + 1), last.previous};
        leftmost[last.previous] = corner + 2;
        symbols.noteFace(last, {1, 2, 1});
      } else if (symbol == kS) {
        const Corner other = takeGateFor(face);
        setOpposites(gate, other);
        corners.opposite(gate) = corner + 1;
        corners.opposite(other) = corner + 2;
        const uint32_t merged = last.next;
        last = {vertexAt(previous(other)), vertexAt(next(other)), last.previous};
        leftmost[last.previous] = corner + 2;
        merge(last.tip, merged);
        symbols.noteMerge(last.tip, merged);
        last = {last.tip, survivorOf(last.next, leftmost), survivorOf(last.previous, leftmost)};
        symbols.noteFace(last, {0, 1, 1});
      } else if (symbol == kE) {
        setOpposites(kNone, kNone);
        if (face != 0) savedGates_.push_back(gate);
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
    if (stream_.symbolCount != 0) savedGates_.push_back(firstCornerOf(stream_.symbolCount - 1));
  }

  Surface finish() {
    FlagDecoder closes = stream_.closingFaces;
    uint32_t faceCount = stream_.symbolCount;
    for (; !savedGates_.empty(); savedGates_.pop_back()) {
      if (!closes.next()) continue;
      if (faceCount == stream_.faceCount) invalid("there are more faces than the header says");
      addClosingFace(faceCount++, savedGates_.back());
    }
    if (faceCount != stream_.faceCount) invalid("there are fewer faces than the header says");
    // A face brings three edges, less those that it joins; and each vertex that it adds saves one join.
    surface_.innerEdgeCount =
        2 * stream_.symbolCount + loneFaces_ - addedVertices_ + 3 * (faceCount - stream_.symbolCount);
    renumber();
    assertInvariants(surface_);
    return std::move(surface_);
  }

 private:
  // Set in `leftmost` of a merged vertex, whose other bits are then its survivor.
  static constexpr uint32_t kMerged = 1U << 31;

  static uint32_t survivorOf(uint32_t vertex, Corner* leftmost) {
    while (leftmost[vertex] >= kMerged) [[unlikely]] {
        const uint32_t survivor = leftmost[vertex] - kMerged;
        if (leftmost[survivor] >= kMerged) leftmost[vertex] = leftmost[survivor];
        vertex = leftmost[vertex] - kMerged;
      }
    return vertex;
  }

  [[nodiscard]] uint32_t vertexAt(Corner corner) const {
    return survivorOf(surface_.corners().vertex(corner), surface_.leftmost.data());
  }

  uint32_t addVertex(Corner corner) {
    if (addedVertices_ == capacity_) invalid("there are more vertices than the header says");
    surface_.leftmost[addedVertices_] = corner;
    return addedVertices_++;
  }

  void merge(uint32_t kept, uint32_t merged) {
    if (kept == merged) invalid("a vertex is merged with itself");
    surface_.leftmost[kept] = surface_.leftmost[merged];
    surface_.leftmost[merged] = kMerged + kept;
    mergedVertices_.push_back(merged);
  }

  void requireOpen(Corner corner) const {
    if (surface_.corners().opposite(corner) != kNone) invalid("three faces meet at an edge");
  }

  // The second gate of an S face: the one that a handle names, or else the last that was set aside.
  Corner takeGateFor(uint32_t face) {
    while (nextHandle_ != stream_.handles.end() && nextHandle_->face < face) ++nextHandle_;
    if (nextHandle_ != stream_.handles.end() && nextHandle_->face == face)
      savedGates_.push_back(nextHandle_->corner);
    if (savedGates_.empty()) invalid("a face joins one that does not exist");
    const Corner gate = savedGates_.back();
    savedGates_.pop_back();
    requireOpen(gate);
    return gate;
  }

  // Fills the three-sided hole at the gate.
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

  // Closes the gaps that merged vertices left. The reference decoder does so in one way if there are seam
  // flags, and in another if not.
  void renumber() {
    const auto count = static_cast<uint32_t>(addedVertices_ - mergedVertices_.size());
    if (!mergedVertices_.empty()) {
      Array<uint32_t> numbers(addedVertices_);
      std::vector<uint32_t> survivors(mergedVertices_.size());
      for (size_t index = 0; index < mergedVertices_.size(); ++index)
        survivors[index] = survivorOf(mergedVertices_[index], surface_.leftmost.data());
      if (stream_.seams.empty()) {
        fillGapsFromTheEnd(numbers);
      } else {
        closeGapsInOrder(numbers);
      }
      for (size_t index = 0; index < mergedVertices_.size(); ++index)
        numbers[mergedVertices_[index]] = numbers[survivors[index]];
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
    for (uint32_t vertex = 0, count = 0, end = addedVertices_; vertex < end; ++vertex) {
      if (surface_.leftmost[vertex] >= kMerged) continue;
      moveVertex(vertex, count);
      numbers[vertex] = count++;
    }
  }

  // Each gap in turn takes the last vertex, which may thus move more than once.
  void fillGapsFromTheEnd(const Array<uint32_t>& numbers) const {
    const Array<uint32_t> occupants(addedVertices_);
    std::iota(occupants.begin(), occupants.end(), 0U);
    std::iota(numbers.begin(), numbers.end(), 0U);
    uint32_t end = addedVertices_;
    for (const uint32_t gap : mergedVertices_) {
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
  uint32_t addedVertices_ = 0;
  uint32_t loneFaces_ = 0;
  std::vector<EdgebreakerStream::Handle>::const_iterator nextHandle_;
  std::vector<Corner> savedGates_;
  std::vector<uint32_t> mergedVertices_;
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
