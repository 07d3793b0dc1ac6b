#include "core/meshopt/indices.h"

#include <algorithm>
#include <array>

#include "core/meshopt/window.h"

namespace meshlode::meshopt {
namespace {

inline uint32_t readVarint(const uint8_t*& data) {
  uint32_t value = 0;
  for (unsigned shift = 0; shift < 7 * kLongestVarint; shift += 7) {
    const uint32_t byte = *data++;
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) break;
  }
  return value;
}

uint32_t unzigzag(uint32_t value) { return (value >> 1) ^ (0 - (value & 1)); }

template <typename Index>
void decodeSequence(const Source& input, MutableBytes output) {
  constexpr size_t kStretch = Window::kReach / kLongestVarint * sizeof(Index);
  Window window(input, 1, input.size() - kSequenceTail);
  uint32_t first = 0;
  uint32_t second = 0;
  for (size_t done = 0; done < output.size();) {
    const uint8_t* data = window.next();
    for (const size_t end = std::min(output.size(), done + kStretch); done < end; done += sizeof(Index)) {
      const uint32_t code = readVarint(data);
      const uint32_t delta = unzigzag(code >> 1);
      const uint32_t isSecond = 0 - (code & 1);
      first += delta & ~isSecond;
      second += delta & isSecond;
      store(output.data() + done, static_cast<Index>((first & ~isSecond) | (second & isSecond)));
    }
    window.advanceTo(data);
  }
  window.expectEnd();
}

struct Triangle {
  uint32_t a;
  uint32_t b;
  uint32_t c;
};

// The format's queues hold 16 entries; with 256, a byte wraps around by itself. An entry that was never
// written gives the highest index, which no mesh has.
struct Queues {
  Queues() {
    edgeStarts.fill(UINT32_MAX);
    edgeEnds.fill(UINT32_MAX);
    vertices.fill(UINT32_MAX);
  }

  // Apart, because an edge is read just after it is written, and a load that spans two stores stalls.
  std::array<uint32_t, 256> edgeStarts;
  std::array<uint32_t, 256> edgeEnds;
  std::array<uint32_t, 256> vertices;
};

// Kept apart from the queues, so that it can live in registers.
class TriangleReader {
 public:
  // Version 0, from before the extensions were ratified, has no codes for a neighbour of the last index.
  TriangleReader(Queues& queues, const PairTable& pairs, unsigned version)
      : queues_(queues), pairs_(pairs), queuedCodes_(version == 0 ? 15 : 13) {}

  Triangle read(unsigned code, const uint8_t*& data) {
    const Triangle triangle = code < 0xf0 ? besideEdge(code, data) : standingAlone(code, data);
    pushEdge(triangle.c, triangle.b);
    pushEdge(triangle.a, triangle.c);
    return triangle;
  }

 private:
  Triangle besideEdge(unsigned code, const uint8_t*& data) {
    const auto edge = static_cast<uint8_t>(newestEdge_ - (code >> 4));
    const uint32_t a = queues_.edgeStarts[edge];
    const uint32_t b = queues_.edgeEnds[edge];
    const unsigned third = code & 15;
    if (third < queuedCodes_) [[likely]] {
      // New and queued vertices alternate without a pattern, so a branch would often be mispredicted.
      const uint32_t isNew = third == 0 ? 1 : 0;
      const uint32_t vertex = (next_ & (0 - isNew)) | (queuedVertex(third) & (isNew - 1));
      next_ += isNew;
      pushVertex(vertex, isNew);
      return {a, b, vertex};
    }
    last_ += third == 15 ? unzigzag(readVarint(data)) : 2 * third - 27;
    pushVertex(last_, 1);
    return {a, b, last_};
  }

  Triangle standingAlone(unsigned code, const uint8_t*& data) {
    const bool explicitPair = code >= 0xfe;
    const unsigned pair = explicitPair ? *data++ : pairs_[code & 15];
    if (explicitPair && pair == 0) next_ = 0;
    const unsigned second = pair >> 4;
    const unsigned third = pair & 15;
    const uint32_t a = vertexOf(code == 0xff ? 15 : 0, data);
    const uint32_t b = vertexOf(second, data);
    const uint32_t c = vertexOf(third, data);
    pushVertex(a, 1);
    pushVertex(b, second == 0 || second == 15 ? 1 : 0);
    pushVertex(c, third == 0 || third == 15 ? 1 : 0);
    pushEdge(b, a);
    return {a, b, c};
  }

  uint32_t vertexOf(unsigned code, const uint8_t*& data) {
    if (code == 0) return next_++;
    if (code < 15) return queuedVertex(code - 1);
    last_ += unzigzag(readVarint(data));
    return last_;
  }

  [[nodiscard]] uint32_t queuedVertex(unsigned age) const {
    return queues_.vertices[static_cast<uint8_t>(newestVertex_ - age)];
  }

  // With a step of 0, the vertex lands where nothing reads it. As in meshoptimizer, that saves a branch.
  void pushVertex(uint32_t vertex, uint32_t step) {
    queues_.vertices[static_cast<uint8_t>(newestVertex_ + 1)] = vertex;
    newestVertex_ += step;
  }

  void pushEdge(uint32_t start, uint32_t end) {
    const auto edge = static_cast<uint8_t>(++newestEdge_);
    queues_.edgeStarts[edge] = start;
    queues_.edgeEnds[edge] = end;
  }

  Queues& queues_;
  const PairTable& pairs_;
  unsigned queuedCodes_;
  uint32_t newestEdge_ = 0;
  uint32_t newestVertex_ = 0;
  uint32_t next_ = 0;
  uint32_t last_ = 0;
};

PairTable readPairs(const Source& input) {
  PairTable pairs{};
  input.read(input.size() - pairs.size(), pairs);
  for (const uint8_t pair : pairs) {
    if (pair >> 4 == 15 || (pair & 15) == 15) {
      fail(ErrorCode::InvalidMeshopt, "the table at the end of the meshopt triangles is damaged");
    }
  }
  return pairs;
}

template <typename Index>
[[gnu::flatten]] void decodeTriangles(const Source& input, unsigned version, MutableBytes output) {
  constexpr size_t kStretch = Window::kReach / (1 + 3 * kLongestVarint);
  const size_t count = output.size() / (3 * sizeof(Index));
  const PairTable pairs = readPairs(input);
  Window codes(input, 1, 1 + count);
  Window extra(input, 1 + count, input.size() - pairs.size());
  Queues queues;
  TriangleReader reader(queues, pairs, version);
  uint8_t* out = output.data();
  for (size_t done = 0; done < count; done += kStretch) {
    const uint8_t* code = codes.next();
    const uint8_t* data = extra.next();
    for (const uint8_t* const end = code + std::min(kStretch, count - done); code < end; ++code) {
      const Triangle triangle = reader.read(*code, data);
      store(out, static_cast<Index>(triangle.a));
      store(out + sizeof(Index), static_cast<Index>(triangle.b));
      store(out + 2 * sizeof(Index), static_cast<Index>(triangle.c));
      out += 3 * sizeof(Index);
    }
    codes.advanceTo(code);
    extra.advanceTo(data);
  }
  extra.expectEnd();
}

}  // namespace

uint64_t shortestIndexStream(const View& view) {
  return view.mode == Mode::Triangles ? 1 + view.count / 3 + sizeof(PairTable)
                                      : checkedAdd(view.count, 1 + kSequenceTail);
}

void decodeIndices(const Source& input, const View& view, unsigned version, MutableBytes output) {
  const bool wide = view.byteStride == 4;
  if (view.mode == Mode::Triangles) {
    (wide ? decodeTriangles<uint32_t> : decodeTriangles<uint16_t>)(input, version, output);
  } else {
    (wide ? decodeSequence<uint32_t> : decodeSequence<uint16_t>)(input, output);
  }
}

}  // namespace meshlode::meshopt
