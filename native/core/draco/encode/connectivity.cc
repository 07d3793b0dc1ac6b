#include "core/draco/encode/connectivity.h"

#include <algorithm>
#include <numeric>

#include "core/draco/encode/run.h"
#include "core/draco/topology.h"

namespace meshlode::draco {
namespace {

// An edge at which the walk meets the left side of an earlier S face from behind, having gone round a handle
// or a hole. Symbols are counted in the order of the walk.
struct Handle {
  uint32_t symbol;
  uint32_t splitSymbol;
  bool onRightEdge;
};

// Enters each face through its gate, and names it by its tip, the corner across from the gate.
class Walk {
 public:
  explicit Walk(const JoinedFaces& faces)
      : symbols(faces.faceCount()),
        tips(faces.faceCount()),
        table_(faces.corners()),
        marks_(Array<Mark>::zeroed(size_t{faces.faceCount()} * 4)) {
    const uint32_t faceCount = faces.faceCount();
    std::vector<Corner> boundary;
    for (uint32_t face = 0; face < faceCount; ++face) {
      for (Corner corner = firstCornerOf(face); corner < firstCornerOf(face) + 3; ++corner) {
        if (table_.opposite(corner) == kNone) boundary.push_back(corner);
      }
    }
    // Each open fan has one boundary edge on its right.
    for (const Corner corner : boundary) reachFan(next(corner));
    for (const Corner corner : boundary) {
      if (faceMark(corner) == Mark::New) walkFrom(corner, false);
    }
    for (uint32_t face = 0; symbolCount + closingTips.size() < faceCount; ++face) {
      if (faceMark(firstCornerOf(face)) == Mark::New) walkClosed(firstCornerOf(face));
    }
  }

  uint32_t symbolCount = 0;
  uint32_t vertexCount = 0;
  uint32_t splitCount = 0;
  // Both are filled from the end, which gives the decoder's order.
  Array<Symbol> symbols;
  Array<Corner> tips;
  std::vector<Handle> handles;
  // For each component, whether it is closed; and the tips of the faces that close those.
  std::vector<uint8_t> isClosed;
  std::vector<Corner> closingTips;

 private:
  // Of a corner: whether its vertex was reached. The fourth mark of a face, which no corner has, is its own.
  enum class Mark : uint8_t { New, Reached, Split };

  [[nodiscard]] Mark& faceMark(Corner corner) const { return marks_[corner | 3U]; }

  // From its right end, if it is open.
  void reachFan(Corner first) {
    ++vertexCount;
    Corner corner = first;
    do {
      marks_[corner] = Mark::Reached;
      corner = table_.swingLeft(corner);
    } while (corner != first && corner != kNone);
  }

  // The first face gets no symbol: the decoder adds it last, to close the hole that is left.
  void walkClosed(Corner corner) {
    for (Corner each = corner; each < corner + 3; ++each) reachFan(each);
    faceMark(corner) = Mark::Reached;
    closingTips.push_back(corner);
    walkFrom(table_.opposite(corner), true);
  }

  void walkFrom(Corner corner, bool closed) {
    isClosed.push_back(static_cast<uint8_t>(closed));
    while (corner != kNone) {
      checkpointAt(symbolCount);
      corner = visit(corner);
      for (; corner == kNone && !branches_.empty(); branches_.pop_back()) {
        if (faceMark(branches_.back()) == Mark::New) corner = branches_.back();
      }
    }
  }

  // Returns the tip of the next face, or kNone where the branch ends.
  Corner visit(Corner tip) {
    faceMark(tip) = Mark::Reached;
    const Corner right = table_.opposite(next(tip));
    if (marks_[tip] == Mark::New) {
      reachFan(tip);
      emit(kC, tip);
      return right;
    }
    const Corner left = table_.opposite(previous(tip));
    const bool goesRight = isOpen(right, true);
    const bool goesLeft = isOpen(left, false);
    if (goesRight && goesLeft) {
      faceMark(tip) = Mark::Split;
      // The walk is done with this face's gate, whose entry can thus hold the number of its symbol.
      table_.opposite(tip) = symbolCount;
      branches_.push_back(left);
      ++splitCount;
      emit(kS, tip);
      return right;
    }
    emit(goesRight ? kL : goesLeft ? kR : kE, tip);
    return goesRight ? right : goesLeft ? left : kNone;
  }

  // Whether there is a new face at that corner. Notes a handle if there is an S face.
  bool isOpen(Corner neighbour, bool onRightEdge) {
    if (neighbour == kNone) return false;
    const Mark mark = faceMark(neighbour);
    if (mark == Mark::Split) [[unlikely]]
      handles.push_back({symbolCount, table_.opposite(next(neighbour)), onRightEdge});
    return mark == Mark::New;
  }

  void emit(Symbol symbol, Corner tip) {
    const size_t at = symbols.size() - ++symbolCount;
    symbols[at] = symbol;
    tips[at] = tip;
  }

  Corners table_;
  Array<Mark> marks_;
  // The left sides of S faces, which wait until the right sides are done.
  std::vector<Corner> branches_;
};

void writeHandles(Writer& writer, std::span<const Handle> handles) {
  writer.varint(handles.size());
  BitWriter edges(handles.size());
  uint32_t before = 0;
  for (const auto [symbol, splitSymbol, onRightEdge] : handles) {
    writer.varint(symbol - std::exchange(before, symbol));
    writer.varint(symbol - splitSymbol);
    edges.write(static_cast<uint32_t>(onRightEdge), 1);
  }
  writer.bytes(edges.written());
}

void writePacked(Writer& writer, std::span<const Symbol> symbols) {
  BitWriter bits(3 * uint64_t{symbols.size()});
  for (const Symbol symbol : symbols) bits.write(symbol == kC ? 0U : 2U * symbol - 1, symbol == kC ? 1 : 3);
  writer.block(bits.written());
}

// The decoder's faces start at their tips, and those that close components come last.
Array<uint32_t> pointsInDecodedOrder(const JoinedFaces& faces, const Walk& walk) {
  Array<uint32_t> points(faces.points.size());
  uint32_t* point = points.data();
  const auto addFaces = [&point, table = faces.corners()](std::span<const Corner> tips) {
    for (const Corner tip : tips) {
      for (const Corner corner : {tip, next(tip), previous(tip)}) *point++ = table.vertex(corner);
    }
  };
  addFaces(walk.tips.span().last(walk.symbolCount));
  addFaces(walk.closingTips);
  return points;
}

}  // namespace

Connectivity::Connectivity(JoinedFaces faces) : faceCount_(faces.faceCount()) {
  const Walk walk(faces);
  faces.opposites = {};
  vertexCount_ = walk.vertexCount;
  splitCount_ = walk.splitCount;
  symbols_ = Array<Symbol>(walk.symbolCount);
  std::ranges::copy(walk.symbols.span().last(walk.symbolCount), symbols_.begin());
  writeHandles(handles_, walk.handles);
  writePacked(packedSymbols_, symbols_.span());
  writeFlags(closingFaces_, walk.isClosed);

  runTasks(2, vertexCount_, [&](size_t task) {
    if (task == 1) {
      points_ = pointsInDecodedOrder(faces, walk);
      return;
    }
    Writer section;
    writeSection(section, {}, nullptr);
    Reader reader(section.written());
    contexts_ = Array<uint8_t>(symbols_.size());
    surface_ = decodeNotingContexts(EdgebreakerStream::read(reader, Quota({}, 0)), contexts_.span());
  });
}

bool Connectivity::isDecodable() const {
  return faceCount_ != 0 && uint64_t{vertexCount_} * (vertexCount_ - 1) / 2 >= uint64_t{faceCount_} * 3 / 2;
}

// Each list is read from its end. The first symbol, always an E, is in none.
Writer Connectivity::codeByValence() const {
  std::array<uint32_t, kValenceContexts + 1> starts{};
  for (const uint8_t context : contexts_.span().first(contexts_.size() - 1)) ++starts[context + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  const Array<uint32_t> lists(starts.back());
  auto ends = starts;
  for (size_t face = symbols_.size() - 1; face != 0; --face)
    lists[ends[contexts_[face - 1]]++] = symbols_[face];

  Writer writer;
  for (size_t context = 0; context < kValenceContexts; ++context) {
    const auto list = lists.span().subspan(starts[context], ends[context] - starts[context]);
    writer.varint(list.size());
    if (!list.empty()) Run(list, 1).writeCompressed(writer);
  }
  return writer;
}

void Connectivity::writeSection(Writer& writer, std::span<const Bytes> seams, const Writer* byValence) const {
  writer.byte(byValence != nullptr ? code::kByValence : code::kPacked);
  writer.varint(vertexCount_);
  writer.varint(faceCount_);
  writer.byte(seams.size());
  writer.varint(symbols_.size());
  writer.varint(splitCount_);
  writer.bytes(handles_.written());
  if (byValence == nullptr) writer.bytes(packedSymbols_.written());
  writer.bytes(closingFaces_.written());
  for (const Bytes run : seams) writer.bytes(run);
  if (byValence != nullptr) writer.bytes(byValence->written());
}

void Connectivity::write(Writer& writer, std::span<const Bytes> seams, bool allowValence) const {
  // The tables of the six lists take about this much.
  constexpr size_t kLeastByValence = 48;
  if (!allowValence || packedSymbols_.size() < kLeastByValence) return writeSection(writer, seams, nullptr);
  const Writer byValence = codeByValence();
  writeSection(writer, seams, byValence.size() < packedSymbols_.size() ? &byValence : nullptr);
}

}  // namespace meshlode::draco
