#include <algorithm>
#include <bit>
#include <optional>
#include <vector>

#include "core/meshopt/encode/streams.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::meshopt {
namespace {

constexpr size_t kTrianglesInPiece = size_t{1} << 16;
constexpr size_t kLongestExtra = 1 + 3 * kLongestVarint;

// The commonest pairs in the Khronos sample models, once core/order has ordered them. The last two must be
// zero.
constexpr PairTable kCommonPairs{0x00, 0x02, 0x03, 0x20, 0x05, 0x04, 0xba,
                                 0x01, 0x30, 0x98, 0xab, 0x56, 0x40, 0x06};
constexpr unsigned kUsablePairs = 14;

uint8_t* writeVarint(uint32_t value, uint8_t* data) {
  for (; value >= 0x80; value >>= 7) *data++ = static_cast<uint8_t>(value | 0x80);
  *data++ = static_cast<uint8_t>(value);
  return data;
}

uint32_t zigzag(uint32_t delta) { return (delta << 1) ^ (0 - (delta >> 31)); }

bool beginsMesh(uint32_t a, uint32_t b, uint32_t c) { return a == 0 && b == 1 && c == 2; }

// A run of triangles. It refers to nothing that earlier pieces left in the decoder's queues.
struct TrianglePiece {
  // The decoder's `next` before and after.
  uint32_t firstNext = 0;
  uint32_t next = 0;
  // The first explicit index is a delta from the piece before, so it is left out of `extra` until that is
  // known.
  std::optional<uint32_t> firstExplicit;
  size_t gap = 0;
  uint32_t last = 0;
  Buffer extra;
};

// Mirrors the state of TriangleReader.
class TriangleWriter {
 public:
  TriangleWriter(uint32_t next, uint8_t* extra) : start_(extra), data_(extra), next_(next) {}

  uint8_t write(uint32_t a, uint32_t b, uint32_t c) {
    if (next_ != 0 && beginsMesh(a, b, c)) return restart();
    for (unsigned age = 0; age < std::min(edgeCount_, 15U); ++age) {
      const uint64_t edge = edges_[(edgeCount_ - 1 - age) % 16];
      const bool isSecond = edge == edgeOf(b, c);
      const bool isThird = edge == edgeOf(c, a);
      if (edge != edgeOf(a, b) && !isSecond && !isThird) continue;
      const uint32_t tip = isSecond ? a : isThird ? b : c;
      pushEdge(tip, static_cast<uint32_t>(edge));
      pushEdge(static_cast<uint32_t>(edge >> 32), tip);
      return static_cast<uint8_t>(age << 4 | tipCode(tip));
    }
    if (a != next_ && b == next_) return standingAlone(b, c, a);
    return a != next_ && c == next_ ? standingAlone(c, a, b) : standingAlone(a, b, c);
  }

  void finish(TrianglePiece& piece) const {
    piece.next = next_;
    piece.firstExplicit = firstExplicit_;
    piece.gap = gap_;
    piece.last = last_;
    piece.extra.shrink(static_cast<size_t>(data_ - start_));
  }

 private:
  static constexpr unsigned kExplicit = 15;

  static uint64_t edgeOf(uint32_t start, uint32_t end) { return uint64_t{start} << 32 | end; }

  unsigned tipCode(uint32_t tip) {
    if (tip == next_) {
      pushVertex(next_++);
      return 0;
    }
    // Before the queue, so that a strip that runs along an earlier one keeps counting, and repeats its codes.
    if (firstExplicit_ && (tip == last_ + 1 || tip == last_ - 1)) {
      const unsigned code = tip == last_ + 1 ? 14 : 13;
      pushVertex(last_ = tip);
      return code;
    }
    if (const auto age = ageOf(tip, 1, 13)) return *age;
    writeExplicit(tip);
    pushVertex(tip);
    return kExplicit;
  }

  uint8_t standingAlone(uint32_t a, uint32_t b, uint32_t c) {
    const bool isNew = a == next_;
    if (isNew) ++next_;
    const unsigned second = cornerCode(b);
    const unsigned third = cornerCode(c);
    const auto pair = static_cast<uint8_t>(second << 4 | third);
    const auto entry = static_cast<unsigned>(std::ranges::find(kCommonPairs, pair) - kCommonPairs.begin());
    const bool isCommon = isNew && entry < kUsablePairs;
    if (!isCommon) *data_++ = pair;
    if (!isNew) writeExplicit(a);
    if (second == kExplicit) writeExplicit(b);
    if (third == kExplicit) writeExplicit(c);
    pushVertex(a);
    if (second == 0 || second == kExplicit) pushVertex(b);
    if (third == 0 || third == kExplicit) pushVertex(c);
    pushEdge(b, a);
    pushEdge(c, b);
    pushEdge(a, c);
    return static_cast<uint8_t>(isCommon ? 0xf0 | entry : isNew ? 0xfe : 0xff);
  }

  unsigned cornerCode(uint32_t vertex) {
    if (vertex == next_) {
      ++next_;
      return 0;
    }
    const auto age = ageOf(vertex, 0, 14);
    return age ? *age + 1 : kExplicit;
  }

  // Three new vertices, with their pair spelt out, count from 0 again. The queues hold another mesh's
  // numbers.
  uint8_t restart() {
    next_ = edgeCount_ = vertexCount_ = 0;
    standingAlone(0, 1, 2);
    *data_++ = 0;
    return 0xfe;
  }

  [[nodiscard]] std::optional<unsigned> ageOf(uint32_t vertex, unsigned from, unsigned to) const {
    for (unsigned age = from; age < std::min(vertexCount_, to); ++age) {
      if (vertices_[(vertexCount_ - 1 - age) % 16] == vertex) return age;
    }
    return std::nullopt;
  }

  void writeExplicit(uint32_t vertex) {
    if (firstExplicit_) {
      data_ = writeVarint(zigzag(vertex - last_), data_);
    } else {
      firstExplicit_ = vertex;
      gap_ = static_cast<size_t>(data_ - start_);
    }
    last_ = vertex;
  }

  void pushVertex(uint32_t vertex) { vertices_[vertexCount_++ % 16] = vertex; }
  void pushEdge(uint32_t start, uint32_t end) { edges_[edgeCount_++ % 16] = edgeOf(start, end); }

  uint8_t* start_;
  uint8_t* data_;
  uint32_t next_;
  uint32_t last_ = 0;
  std::optional<uint32_t> firstExplicit_;
  size_t gap_ = 0;
  unsigned edgeCount_ = 0;
  unsigned vertexCount_ = 0;
  std::array<uint64_t, 16> edges_{};
  std::array<uint32_t, 16> vertices_{};
};

[[gnu::flatten]] void encodePiece(std::span<const uint32_t> corners, uint8_t* codes, TrianglePiece& piece) {
  piece.extra = Buffer(corners.size() / 3 * kLongestExtra);
  TriangleWriter writer(piece.firstNext, piece.extra.data());
  for (size_t at = 0; at < corners.size(); at += 3)
    *codes++ = writer.write(corners[at], corners[at + 1], corners[at + 2]);
  writer.finish(piece);
}

// What `next` is after these triangles, if their vertices are numbered in the order of first use.
uint32_t guessNext(std::span<const uint32_t> corners, uint32_t next) {
  uint32_t highest = 0;
  for (size_t at = corners.size(); at > 0; at -= 3) {
    const uint32_t* const triangle = &corners[at - 3];
    highest = std::max({highest, triangle[0], triangle[1], triangle[2]});
    if (beginsMesh(triangle[0], triangle[1], triangle[2])) return highest + 1;
  }
  return std::max(next, highest + 1);
}

}  // namespace

Buffer encodeTriangles(std::span<const uint32_t> corners) {
  if (corners.size() % 3 != 0)
    fail(ErrorCode::InvalidArgument, corners.size(), " indices are not whole triangles");
  const size_t count = corners.size() / 3;
  std::vector<TrianglePiece> pieces(divideRoundingUp(count, kTrianglesInPiece));
  const Buffer codes(count);
  const auto cornersOf = [&](size_t piece) {
    const size_t first = piece * kTrianglesInPiece;
    return corners.subspan(3 * first, 3 * std::min(kTrianglesInPiece, count - first));
  };
  const auto encode = [&](size_t piece) {
    encodePiece(cornersOf(piece), codes.data() + piece * kTrianglesInPiece, pieces[piece]);
  };
  for (size_t piece = 1; piece < pieces.size(); ++piece) {
    checkpoint();
    pieces[piece].firstNext = guessNext(cornersOf(piece - 1), pieces[piece - 1].firstNext);
  }
  parallelFor(pieces.size(), encode);

  size_t longest = 1 + count + kCommonPairs.size();
  for (size_t piece = 0; piece < pieces.size(); ++piece) {
    if (piece > 0 && pieces[piece].firstNext != pieces[piece - 1].next) {
      checkpoint();
      pieces[piece].firstNext = pieces[piece - 1].next;
      encode(piece);
    }
    longest += pieces[piece].extra.size() + kLongestVarint;
  }

  Buffer stream(longest);
  uint8_t* data = stream.data();
  *data++ = headerOf(Mode::Triangles, 1);
  data = std::copy_n(codes.data(), count, data);
  uint32_t last = 0;
  for (const TrianglePiece& piece : pieces) {
    data = std::copy_n(piece.extra.data(), piece.gap, data);
    if (piece.firstExplicit)
      data = writeVarint(zigzag(*piece.firstExplicit - std::exchange(last, piece.last)), data);
    data = std::copy_n(piece.extra.data() + piece.gap, piece.extra.size() - piece.gap, data);
  }
  data = std::ranges::copy(kCommonPairs, data).out;
  stream.shrink(static_cast<size_t>(data - stream.data()));
  return stream;
}

Buffer encodeSequence(std::span<const uint32_t> indices) {
  constexpr uint32_t kLeastOfTwoBytes = 0x40;
  Buffer stream(1 + indices.size() * kLongestVarint + kSequenceTail);
  uint8_t* data = stream.data();
  *data++ = headerOf(Mode::Indices, 1);
  std::array<uint32_t, 2> baselines{};
  uint32_t current = 0;
  for (size_t at = 0; at < indices.size(); ++at) {
    if (at % kTrianglesInPiece == 0) checkpoint();
    const uint32_t index = indices[at];
    if (index >> 30 != 0) fail(ErrorCode::LimitExceeded, "meshopt cannot store the index ", index);
    // A jump leaves the baseline where it is, since the sequence may come back to it.
    if (zigzag(index - baselines[current]) >= kLeastOfTwoBytes) current ^= 1;
    data = writeVarint(zigzag(index - std::exchange(baselines[current], index)) << 1 | current, data);
  }
  data = std::fill_n(data, kSequenceTail, uint8_t{0});
  stream.shrink(static_cast<size_t>(data - stream.data()));
  return stream;
}

}  // namespace meshlode::meshopt
