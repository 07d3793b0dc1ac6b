// Rows are grouped in two rounds, both parallel and both with tables that fit the cache: first within chunks
// of neighbouring rows, where most repeats are, then the survivors of all chunks, partitioned by hash.
#include "core/mesh/groups.h"

#include <algorithm>
#include <array>
#include <bit>
#include <random>
#include <vector>

#include "core/mesh/topology.h"
#include "core/runtime/scramble.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {
namespace {

constexpr size_t kChunkRows = size_t{1} << 15;
constexpr size_t kHashedAtOnce = 256;
constexpr size_t kRowsPerPartition = size_t{1} << 16;
constexpr size_t kMostPartitions = 256;
constexpr uint32_t kNegativeZero = 0x80000000;

uint64_t secret() {
  static const uint64_t value = [] {
    std::random_device device;
    return uint64_t{device()} << 32 | device();
  }();
  return value;
}

// One column as words: 32 bits wide where the element size allows it, else single bytes.
class Column {
 public:
  static constexpr size_t kMostWords = 32;

  Column(const Attribute& attribute, uint64_t& seed)
      : data_(attribute.data),
        stride_(attribute.elementBytes()),
        words_(stride_ % 4 == 0 ? stride_ / 4 : stride_),
        otherZero_(attribute.type == ComponentType::Float32 ? kNegativeZero : 0) {
    if (words_ > kMostWords)
      fail(ErrorCode::InvalidArgument, "an element of ", stride_, " bytes is too large");
    for (uint64_t& key : keys_) key = scramble(scramble(++seed));
  }

  // Multilinear hashing, which is universal for random keys (Lemire and Kaser, 2014).
  void addHashes(size_t first, std::span<uint64_t> sums) const {
    std::array<uint32_t, kMostWords * kHashedAtOnce> block;
    const std::span<uint32_t> words(block.data(), words_ * sums.size());
    readWords(first, words);
    if (words_ == 2) return addProducts(words, std::integral_constant<size_t, 2>(), sums);
    if (words_ == 3) return addProducts(words, std::integral_constant<size_t, 3>(), sums);
    addProducts(words, words_, sums);
  }

  // Two overlapping loads settle most comparisons without a loop.
  [[nodiscard]] bool equal(size_t a, size_t b) const {
    const auto difference = [&](size_t at) {
      return load<uint64_t>(data_ + a * stride_ + at) ^ load<uint64_t>(data_ + b * stride_ + at);
    };
    return (stride_ >= 8 && stride_ <= 16 && (difference(0) | difference(stride_ - 8)) == 0) ||
           sameWords(a, b);
  }

 private:
  // A flat loop, so that compilers vectorise it.
  void readWords(size_t firstRow, std::span<uint32_t> into) const {
    const uint8_t* const from = data_ + firstRow * stride_;
    if (words_ == stride_) return static_cast<void>(std::copy_n(from, into.size(), into.begin()));
    const uint32_t otherZero = otherZero_;
    for (size_t i = 0; i < into.size(); ++i) {
      const auto word = load<uint32_t>(from + 4 * i);
      into[i] = word == otherZero ? 0 : word;
    }
  }

  // `Count` is a number, or a constant that unrolls the inner loop.
  template <typename Count>
  void addProducts(std::span<const uint32_t> words, Count perRow, std::span<uint64_t> sums) const {
    const std::array keys = keys_;
    for (size_t i = 0; i < sums.size(); ++i) {
      uint64_t sum = sums[i];
      for (size_t k = 0; k < perRow; ++k) sum += keys[k] * words[i * perRow + k];
      sums[i] = sum;
    }
  }

  [[gnu::noinline]] [[nodiscard]] bool sameWords(size_t a, size_t b) const {
    if (std::memcmp(data_ + a * stride_, data_ + b * stride_, stride_) == 0) return true;
    std::array<uint32_t, kMostWords> first;
    std::array<uint32_t, kMostWords> second;
    readWords(a, {first.data(), words_});
    readWords(b, {second.data(), words_});
    return std::equal(first.data(), first.data() + words_, second.data());
  }

  const uint8_t* data_;
  size_t stride_;
  size_t words_;
  // The word that counts as zero.
  uint32_t otherZero_;
  std::array<uint64_t, kMostWords> keys_{};
};

struct Entry {
  uint32_t hash;
  uint32_t row;
};

class Rows {
 public:
  explicit Rows(std::span<const Attribute> columns) {
    uint64_t seed = secret();
    for (const Attribute& column : columns) columns_.emplace_back(column, seed);
  }

  // Calls visit(Entry) for each row in order. Hashing a column at a time keeps the inner loops tight.
  template <typename Visit>
  void hashEach(size_t begin, size_t end, const Visit& visit) const {
    std::array<uint64_t, kHashedAtOnce> block;
    for (size_t first = begin; first < end; first += kHashedAtOnce) {
      const std::span<uint64_t> sums(block.data(), std::min(kHashedAtOnce, end - first));
      std::fill(sums.begin(), sums.end(), 0);
      for (const Column& column : columns_) column.addHashes(first, sums);
      for (uint64_t& sum : sums) sum = scramble(sum) >> 32;
      for (size_t i = 0; i < sums.size(); ++i) {
        visit(Entry{static_cast<uint32_t>(sums[i]), static_cast<uint32_t>(first + i)});
      }
    }
  }

  [[nodiscard]] bool equal(size_t a, size_t b) const {
    for (const Column& column : columns_) {
      if (!column.equal(a, b)) return false;
    }
    return true;
  }

 private:
  std::vector<Column> columns_;
};

// Distinct rows, in an open-addressed table that is at most half full.
class RowSet {
 public:
  RowSet(const Rows& rows, size_t capacity)
      : rows_(rows),
        slots_(Array<uint32_t>::zeroed(std::bit_ceil(2 * capacity))),
        entries_(capacity),
        mask_(slots_.size() - 1) {}

  // The first row added that equals this one, which may be this one.
  uint32_t add(Entry entry) {
    for (size_t slot = entry.hash & mask_;; slot = (slot + 1) & mask_) {
      if (slots_[slot] == 0) {
        entries_[size_] = entry;
        slots_[slot] = static_cast<uint32_t>(++size_);
        return entry.row;
      }
      const Entry other = entries_[slots_[slot] - 1];
      if (other.hash == entry.hash && rows_.equal(other.row, entry.row)) return other.row;
    }
  }

  [[nodiscard]] std::span<const Entry> entries() const { return entries_.span().first(size_); }

 private:
  const Rows& rows_;
  // Positions in `entries_`, from 1.
  Array<uint32_t> slots_;
  Array<Entry> entries_;
  size_t mask_;
  size_t size_ = 0;
};

// The distinct rows of one chunk, by partition and then in order.
class Survivors {
 public:
  Survivors() = default;
  Survivors(std::span<const Entry> entries, size_t partitions)
      : starts_(Array<uint32_t>::zeroed(partitions + 2)), entries_(entries.size()) {
    const auto partitionOf = [partitions](Entry entry) { return uint64_t{entry.hash} * partitions >> 32; };
    for (const Entry entry : entries) ++starts_[partitionOf(entry) + 2];
    for (size_t i = 2; i < starts_.size(); ++i) starts_[i] += starts_[i - 1];
    for (const Entry entry : entries) entries_[starts_[partitionOf(entry) + 1]++] = entry;
  }

  std::span<const Entry> operator[](size_t partition) const {
    return entries_.span().subspan(starts_[partition], starts_[partition + 1] - starts_[partition]);
  }

 private:
  Array<uint32_t> starts_;
  Array<Entry> entries_;
};

void linkAcrossChunks(const Rows& rows, std::span<const Survivors> chunks, size_t partition,
                      uint32_t* links) {
  size_t count = 0;
  for (const Survivors& chunk : chunks) count += chunk[partition].size();
  RowSet seen(rows, count);
  for (const Survivors& chunk : chunks) {
    checkpoint();
    for (const Entry entry : chunk[partition]) {
      const uint32_t first = seen.add(entry);
      if (first != entry.row) links[entry.row] = first;
    }
  }
}

}  // namespace

Groups groupEqualRows(std::span<const Attribute> columns, size_t count) {
  checkFits32(count, "vertices");
  if (count == 0) return {};
  const Rows rows(columns);
  const size_t partitions = std::min<size_t>(divideRoundingUp(count, kRowsPerPartition), kMostPartitions);
  Array<uint32_t> links(count);
  std::vector<Survivors> chunks(divideRoundingUp(count, kChunkRows));
  parallelRanges(count, kChunkRows, [&](size_t begin, size_t end) {
    RowSet seen(rows, end - begin);
    rows.hashEach(begin, end, [&seen, to = links.data()](Entry entry) { to[entry.row] = seen.add(entry); });
    if (chunks.size() > 1) chunks[begin / kChunkRows] = Survivors(seen.entries(), partitions);
  });
  if (chunks.size() > 1) {
    parallelFor(partitions,
                [&](size_t partition) { linkAcrossChunks(rows, chunks, partition, links.data()); });
  }
  chunks.clear();
  return groupLinkedRows(std::move(links));
}

Groups groupLinkedRows(Array<uint32_t> links) {
  const auto count = static_cast<uint32_t>(links.size());
  uint32_t* const rows = links.data();
  uint32_t groupCount = 0;
  for (uint32_t row = 0; row < count; ++row) groupCount += rows[row] == row ? 1 : 0;
  // Without a branch, which real meshes would mispredict: every row is written, and only first ones stay.
  Array<uint32_t> firstRows(size_t{groupCount} + 1);
  uint32_t next = 0;
  for (uint32_t row = 0; row < count; ++row) {
    const uint32_t link = rows[row];
    firstRows[next] = row;
    rows[row] = next;
    rows[row] = rows[link];
    next += link == row ? 1 : 0;
  }
  firstRows.shrink(groupCount);
  return {std::move(links), std::move(firstRows)};
}

Buckets::Buckets(std::span<const uint32_t> keys, size_t keyCount)
    : starts_(Array<uint32_t>::zeroed(keyCount + 2)), rows_(keys.size()) {
  for (const size_t key : keys) ++starts_[key + 2];
  for (size_t i = 2; i < starts_.size(); ++i) starts_[i] += starts_[i - 1];
  checkpoint();
  for (size_t row = 0; row < keys.size(); ++row)
    rows_[starts_[size_t{keys[row]} + 1]++] = static_cast<uint32_t>(row);
}

}  // namespace meshlode::mesh
