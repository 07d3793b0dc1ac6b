#include "core/meshopt/triangles/decode.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "core/meshopt/triangles/state.h"
#include "core/meshopt/window.h"
#include "core/runtime/vector128.h"

namespace meshlode::meshopt {
namespace {

constexpr size_t kQueueLength = 16;
// So many triangles cannot read beyond a window's reach.
constexpr size_t kStretch = Window::kReach / (1 + 3 * kLongestVarint);

// What the low half of a code says about the tip of a triangle beside an edge. The kinds of tip alternate
// without a pattern, so branches would often be mispredicted.
struct Tip {
  uint32_t addToNext;
  uint32_t addToLast;
  // Whether it enters the queue; and its age there afterwards.
  uint32_t isPushed;
  uint32_t age;
};

using Tips = std::array<Tip, 16>;

// Version 0, from before the extensions were ratified, has no codes for a neighbour of the last index.
constexpr Tips tipsOf(unsigned version) {
  Tips tips{Tip{1, 0, 1, 0}};
  for (uint32_t age = 1; age < 15; ++age) tips[age].age = age;
  if (version == 0) return tips;
  tips[13] = {0, UINT32_MAX, 1, 0};
  tips[14] = {0, 1, 1, 0};
  return tips;
}

constexpr std::array kTipsByVersion{tipsOf(0), tipsOf(1)};

// Works on a copy of the state, which can thus live in registers.
class TriangleReader {
 public:
  TriangleReader(TriangleState first, const Tips& tips, const PairTable& pairs, const uint8_t* extra)
      : state(first), data(extra), tips_(tips), pairs_(pairs) {}

  void read(unsigned code, uint8_t* corners) {
    if (code >= 0xf0) [[unlikely]]
      return standingAlone(code, corners);
    const Edge edge = *(state.newestEdge - (code >> 4));
    write(edge, tipOf(code & 15), corners);
  }

  TriangleState state;
  const uint8_t* data;

 private:
  void write(Edge edge, uint32_t tip, uint8_t* corners) {
    store(corners, edge);
    store(corners + sizeof edge, tip);
    state.pushEdgesOf(static_cast<uint32_t>(edge), static_cast<uint32_t>(edge >> 32), tip);
  }

  uint32_t tipOf(unsigned code) {
    if (code == 15) [[unlikely]]
      return *++state.newestVertex = explicitVertex();
    const Tip& tip = tips_[code];
    state.last += tip.addToLast;
    pushVertex(tip.addToNext != 0 ? state.next : state.last, tip.isPushed);
    state.next += tip.addToNext;
    return *(state.newestVertex - tip.age);
  }

  void standingAlone(unsigned code, uint8_t* corners) {
    const bool explicitPair = code >= 0xfe;
    const unsigned pair = explicitPair ? *data++ : pairs_[code & 15];
    if (explicitPair && pair == 0) state.next = 0;
    const unsigned second = pair >> 4;
    const unsigned third = pair & 15;
    const uint32_t a = vertexOf(code == 0xff ? 15 : 0);
    const uint32_t b = vertexOf(second);
    const uint32_t c = vertexOf(third);
    pushVertex(a, 1);
    pushVertex(b, second == 0 || second == 15 ? 1 : 0);
    pushVertex(c, third == 0 || third == 15 ? 1 : 0);
    *++state.newestEdge = edgeBetween(b, a);
    write(edgeBetween(a, b), c, corners);
  }

  uint32_t vertexOf(unsigned code) {
    if (code == 0) return state.next++;
    return code < 15 ? *(state.newestVertex - (code - 1)) : explicitVertex();
  }

  uint32_t explicitVertex() { return state.last += unzigzag(readVarint(data)); }

  // With a step of 0, the vertex lands where nothing reads it. As in meshoptimizer, that saves a branch.
  void pushVertex(uint32_t vertex, uint32_t step) {
    state.newestVertex[1] = vertex;
    state.newestVertex += step;
  }

  const Tips& tips_;
  const PairTable& pairs_;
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

// Has room for all that one stretch pushes. An entry that was never written gives the highest index, which no
// mesh has.
template <typename Entry>
class Queue {
 public:
  Queue() { std::fill_n(entries_.begin(), kQueueLength, ~Entry{0}); }

  Entry* start() { return &entries_[kQueueLength - 1]; }

  // Moves the newest entries back to the start.
  Entry* rewind(const Entry* newest) {
    std::memmove(entries_.data(), newest + 1 - kQueueLength, kQueueLength * sizeof(Entry));
    return start();
  }

 private:
  std::array<Entry, kQueueLength + 3 * kStretch> entries_;
};

class StretchReader {
 public:
  StretchReader(const Source& input, size_t count, unsigned version)
      : pairs_(readPairs(input)),
        tips_(kTipsByVersion[version]),
        hasStrips_(version != 0 && simdLevel() != SimdLevel::Scalar),
        codes_(input, 1, 1 + count),
        extra_(input, 1 + count, input.size() - pairs_.size()) {}

  // Writes indices of 32 bits.
  void read(size_t count, uint8_t* corners) {
    const uint8_t* const codes = codes_.next();
    const uint8_t* data = extra_.next();
    for (size_t done = 0; done < count;) {
#ifdef MESHLODE_VECTOR128
      if (hasStrips_) done += readStrips(codes + done, count - done, state_, corners + done * kTriangleBytes);
#endif
      const size_t run = std::min(count - done, kTrianglesInRun);
      data = readEach({codes + done, run}, data, corners + done * kTriangleBytes);
      done += run;
    }
    codes_.advanceTo(codes + count);
    extra_.advanceTo(data);
    state_.newestEdge = edges_.rewind(state_.newestEdge);
    state_.newestVertex = vertices_.rewind(state_.newestVertex);
  }

  void expectEnd() const { extra_.expectEnd(); }

 private:
  [[gnu::flatten, gnu::noinline]] const uint8_t* readEach(Bytes codes, const uint8_t* data,
                                                          uint8_t* corners) {
    TriangleReader reader(state_, tips_, pairs_, data);
    for (const uint8_t code : codes) reader.read(code, std::exchange(corners, corners + kTriangleBytes));
    state_ = reader.state;
    return reader.data;
  }

  const PairTable pairs_;
  const Tips& tips_;
  [[maybe_unused]] const bool hasStrips_;
  Window codes_;
  Window extra_;
  Queue<Edge> edges_;
  Queue<uint32_t> vertices_;
  TriangleState state_{edges_.start(), vertices_.start()};
};

}  // namespace

void decodeTriangles(const Source& input, const View& view, unsigned version, MutableBytes output) {
  const size_t count = view.count / 3;
  StretchReader reader(input, count, version);
  std::array<uint8_t, kStretch * kTriangleBytes> wide;
  for (size_t done = 0; done < count; done += kStretch) {
    const size_t length = std::min(kStretch, count - done);
    uint8_t* const corners = &output[3 * done * view.byteStride];
    reader.read(length, view.byteStride == 4 ? corners : wide.data());
    if (view.byteStride == 4) continue;
    for (size_t at = 0; at < 3 * length; ++at)
      store(corners + 2 * at, static_cast<uint16_t>(load<uint32_t>(&wide[4 * at])));
  }
  reader.expectEnd();
}

}  // namespace meshlode::meshopt
