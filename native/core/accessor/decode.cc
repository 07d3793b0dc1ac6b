#include "core/accessor/decode.h"

#include <algorithm>
#include <functional>
#include <vector>

#include "core/accessor/indices.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode {
namespace {

// Small enough to stay in the second-level cache between the read and the decode.
constexpr uint64_t kWindowBytes = uint64_t{256} << 10;
// Packed data shorter than this is cheaper to copy out of a shared window than to read by itself.
constexpr uint64_t kDirectFromBytes = uint64_t{32} << 10;
// About two huge pages of output, so that threads seldom fault in the same one.
constexpr size_t kWindowsPerTask = 16;
constexpr size_t kSparseGrain = 8192;

// The elements of one read that start in one window of its source.
struct Piece {
  const Source* source;
  uint64_t begin;
  uint64_t end;
  size_t item;
  MutableBytes output;
  bool direct;

  [[nodiscard]] bool sharesWindowWith(const Piece& other) const {
    return !direct && !other.direct && source == other.source &&
           begin / kWindowBytes == other.begin / kWindowBytes;
  }
};

template <typename Work>
void blaming(size_t item, const Work& work) {
  try {
    work();
  } catch (Error& error) {
    if (!error.place.item) error.place.item = item;
    throw;
  }
}

// Sparse values may still replace a bad index, and base values that were never read pass through no piece.
bool isCheckedLast(const AccessorRead& read) { return read.sparse != nullptr || read.base.source == nullptr; }

void addPieces(const AccessorRead& read, size_t item, std::vector<Piece>& pieces) {
  const size_t storedBytes = read.layout.storedBytes();
  const size_t decodedBytes = read.layout.decodedBytes();
  const uint64_t count = read.output.size() / decodedBytes;
  if (read.base.source == nullptr || count == 0) return;
  const uint64_t extent = checkedAdd(checkedMultiply(count - 1, read.stride), storedBytes);
  if (read.stride == 0 || !fitsWithin(read.base.offset, extent, read.base.source->size())) {
    fail(ErrorCode::Truncated, "the accessor reaches past the end of its data");
  }

  const bool direct = !read.layout.converts() && read.stride == decodedBytes && storedBytes == decodedBytes &&
                      extent >= kDirectFromBytes;
  for (uint64_t first = 0; first < count;) {
    const uint64_t begin = read.base.offset + first * read.stride;
    const uint64_t length =
        std::min(count - first, divideRoundingUp(kWindowBytes - begin % kWindowBytes, read.stride));
    pieces.push_back({read.base.source, begin, begin + (length - 1) * read.stride + storedBytes, item,
                      read.output.subspan(first * decodedBytes, length * decodedBytes), direct});
    first += length;
  }
}

std::vector<std::span<const Piece>> groupByWindow(std::vector<Piece>& pieces) {
  std::sort(pieces.begin(), pieces.end(), [](const Piece& a, const Piece& b) {
    if (a.source != b.source) return std::less<>()(a.source, b.source);
    return a.begin != b.begin ? a.begin < b.begin : a.item < b.item;
  });
  std::vector<std::span<const Piece>> windows;
  for (size_t first = 0, next = 0; first < pieces.size(); first = next) {
    do {
      ++next;
    } while (next < pieces.size() && pieces[first].sharesWindowWith(pieces[next]));
    windows.emplace_back(&pieces[first], next - first);
  }
  return windows;
}

void decodeWindow(std::span<const Piece> pieces, std::span<const AccessorRead> reads, Buffer& scratch) {
  const Piece& first = pieces.front();
  Bytes window;
  blaming(first.item, [&] {
    if (first.direct) return first.source->read(first.begin, first.output);
    uint64_t end = 0;
    for (const Piece& piece : pieces) end = std::max(end, piece.end);
    window = first.source->view(first.begin, end - first.begin, scratch);
  });
  for (const Piece& piece : pieces) {
    const AccessorRead& read = reads[piece.item];
    blaming(piece.item, [&] {
      if (!piece.direct)
        unpackElements(window.subspan(piece.begin - first.begin), read.stride, read.layout, piece.output);
      if (read.vertexCount && !isCheckedLast(read))
        checkIndices(piece.output, read.layout.type, *read.vertexCount);
    });
  }
}

// The indices should increase; if they do not, the last value for an element wins.
void scatter(Bytes indices, Bytes values, const AccessorRead& read) {
  const Sparse& sparse = *read.sparse;
  const size_t size = read.layout.decodedBytes();
  const uint64_t count = read.output.size() / size;
  withIndexType(sparse.indexType, [&]<typename Index>(Index) {
    for (size_t i = 0; i < indices.size() / sizeof(Index); ++i) {
      const uint64_t index = load<Index>(&indices[i * sizeof(Index)]);
      if (index >= sparse.accessorCount) {
        fail(ErrorCode::IndexOutOfRange, "sparse index ", index, " is out of range for ",
             sparse.accessorCount, " elements");
      }
      const uint64_t element = index - sparse.firstElement;
      if (element < count) std::memcpy(&read.output[element * size], &values[i * size], size);
    }
  });
}

void applySparse(const AccessorRead& read) {
  const Sparse& sparse = *read.sparse;
  const size_t indexBytes = sizeOf(sparse.indexType);
  const size_t stride = read.layout.defaultStride();
  const size_t decodedBytes = read.layout.decodedBytes();
  Buffer indexScratch;
  Buffer valueScratch;
  const Buffer decoded(std::min<uint64_t>(sparse.count, kSparseGrain) * decodedBytes);
  for (uint64_t first = 0; first < sparse.count; first += kSparseGrain) {
    checkpoint();
    const size_t length = std::min<uint64_t>(kSparseGrain, sparse.count - first);
    const Bytes indices = sparse.indices.source->view(sparse.indices.offset + first * indexBytes,
                                                      length * indexBytes, indexScratch);
    const Bytes stored =
        sparse.values.source->view(sparse.values.offset + first * stride,
                                   (length - 1) * stride + read.layout.storedBytes(), valueScratch);
    const MutableBytes values = decoded.bytes().first(length * decodedBytes);
    unpackElements(stored, stride, read.layout, values);
    scatter(indices, values, read);
  }
}

}  // namespace

void decodeAccessors(std::span<const AccessorRead> reads) {
  std::vector<Piece> pieces;
  std::vector<size_t> unfinished;
  for (size_t item = 0; item < reads.size(); ++item) {
    const AccessorRead& read = reads[item];
    blaming(item, [&] { addPieces(read, item, pieces); });
    if (read.sparse != nullptr || (read.vertexCount && isCheckedLast(read))) unfinished.push_back(item);
  }

  const std::vector<std::span<const Piece>> windows = groupByWindow(pieces);
  parallelRanges(windows.size(), kWindowsPerTask, [&](size_t begin, size_t end) {
    Buffer scratch;
    for (size_t window = begin; window < end; ++window) decodeWindow(windows[window], reads, scratch);
  });

  parallelFor(unfinished.size(), [&](size_t position) {
    const AccessorRead& read = reads[unfinished[position]];
    blaming(unfinished[position], [&] {
      if (read.sparse != nullptr) applySparse(read);
      if (read.vertexCount) checkIndices(read.output, read.layout.type, *read.vertexCount);
    });
  });
}

}  // namespace meshlode
