// A raw stream. It must give the same bytes in small pieces as in one.
#include "core/zip/deflate64.h"

#include <algorithm>
#include <vector>

#include "fuzz/target.h"

using namespace meshlode;

namespace {

constexpr size_t kMostBytes = size_t{1} << 20;

std::vector<uint8_t> inflateInPieces(Bytes stream, size_t inputBytes, size_t wanted) {
  std::vector<uint8_t> result;
  deflate64::Cursor cursor;
  while (cursor.stage != deflate64::Stage::Done && result.size() < kMostBytes) {
    const Bytes input = stream.first(std::min(inputBytes, stream.size()));
    const Bytes window = Bytes(result).last(std::min(result.size(), deflate64::kWindowBytes));
    const auto piece = deflate64::inflate(cursor, input, input.size() == stream.size(), window, wanted);
    const Bytes made = piece.bytes.bytes().subspan(window.size());
    result.insert(result.end(), made.begin(), made.end());
    stream = stream.subspan(piece.consumed);
  }
  result.resize(std::min(result.size(), kMostBytes));
  return result;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  return fuzz::run([&] {
    const auto whole = inflateInPieces({data, size}, size, kMostBytes);
    if (whole != inflateInPieces({data, size}, deflate64::kLeastInputBytes + 7, 4096)) std::abort();
  });
}
