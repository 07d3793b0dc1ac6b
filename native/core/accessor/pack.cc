#include "core/accessor/pack.h"

#include <algorithm>
#include <cstring>
#include <limits>
#include <vector>

#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode {
namespace {

constexpr size_t kGrain = size_t{1} << 16;

size_t countRows(Bytes rows, size_t rowBytes) {
  if (rowBytes == 0) fail(ErrorCode::InvalidArgument, "a row has no bytes");
  return rows.size() / rowBytes;
}

// Four vectors side by side, so that the compiler can keep the lanes in vector registers.
template <typename T>
struct Extremes {
  static constexpr size_t kLanes = 12;
  static constexpr T kLowest = std::numeric_limits<T>::lowest();
  static constexpr T kHighest = std::numeric_limits<T>::max();

  std::array<T, kLanes> low;
  std::array<T, kLanes> high;

  Extremes() {
    low.fill(kHighest);
    high.fill(kLowest);
  }

  void add(size_t lane, T value) {
    const T forLow = value >= kLowest ? value : kHighest;
    const T forHigh = value <= kHighest ? value : kLowest;
    low[lane] = forLow < low[lane] ? forLow : low[lane];
    high[lane] = forHigh > high[lane] ? forHigh : high[lane];
  }
};

template <typename T>
Extremes<T> extremesOf(const uint8_t* values, size_t count) {
  constexpr size_t kLanes = Extremes<T>::kLanes;
  Extremes<T> extremes;
  size_t at = 0;
  for (; at + kLanes <= count; at += kLanes) {
    for (size_t lane = 0; lane < kLanes; ++lane)
      extremes.add(lane, load<T>(values + (at + lane) * sizeof(T)));
  }
  for (size_t lane = 0; lane < count % kLanes; ++lane) {
    extremes.add(lane, load<T>(values + (at + lane) * sizeof(T)));
  }
  return extremes;
}

template <typename T>
std::array<double, 6> extentOf(Bytes vectors) {
  constexpr size_t kVectorBytes = 3 * sizeof(T);
  const size_t count = vectors.size() / kVectorBytes;
  std::vector<Extremes<T>> pieces(divideRoundingUp(count, kGrain));
  parallelRanges(count, kGrain, [&](size_t begin, size_t end) {
    pieces[begin / kGrain] = extremesOf<T>(vectors.data() + begin * kVectorBytes, 3 * (end - begin));
  });

  std::array<double, 6> extent{};
  for (size_t axis = 0; axis < 3; ++axis) {
    T low = Extremes<T>::kHighest;
    T high = Extremes<T>::kLowest;
    for (const Extremes<T>& piece : pieces) {
      for (size_t lane = axis; lane < Extremes<T>::kLanes; lane += 3) {
        low = std::min(low, piece.low[lane]);
        high = std::max(high, piece.high[lane]);
      }
    }
    if (low > high) continue;
    extent[axis] = low;
    extent[3 + axis] = high;
  }
  return extent;
}

}  // namespace

std::array<double, 6> extentOfVectors(Bytes vectors, ComponentType type) {
  return withComponent(type, [&](auto component) { return extentOf<decltype(component)>(vectors); });
}

Buffer padRows(Bytes rows, size_t rowBytes, size_t paddedBytes) {
  if (paddedBytes < rowBytes) fail(ErrorCode::InvalidArgument, "a row does not fit its padded size");
  const size_t count = countRows(rows, rowBytes);
  Buffer padded(checkedMultiply(count, paddedBytes));
  parallelRanges(count, kGrain, [&](size_t begin, size_t end) {
    std::memset(padded.data() + begin * paddedBytes, 0, (end - begin) * paddedBytes);
    for (size_t row = begin; row < end; ++row) {
      std::memcpy(padded.data() + row * paddedBytes, rows.data() + row * rowBytes, rowBytes);
    }
  });
  return padded;
}

std::optional<SparseRows> sparsify(Bytes rows, size_t rowBytes) {
  const size_t count = countRows(rows, rowBytes);
  const size_t most = rows.size() / (rowBytes + sizeof(uint32_t));
  SparseRows sparse{Array<uint32_t>(most), Buffer(most * rowBytes)};
  size_t found = 0;
  for (size_t row = 0; row < count; ++row) {
    if (row % kGrain == 0) checkpoint();
    const Bytes bytes = rows.subspan(row * rowBytes, rowBytes);
    if (std::all_of(bytes.begin(), bytes.end(), [](uint8_t byte) { return byte == 0; })) continue;
    if (found == most) return std::nullopt;
    std::memcpy(sparse.values.data() + found * rowBytes, bytes.data(), rowBytes);
    sparse.indices[found++] = static_cast<uint32_t>(row);
  }
  sparse.indices.shrink(found);
  sparse.values.shrink(found * rowBytes);
  return sparse;
}

}  // namespace meshlode
