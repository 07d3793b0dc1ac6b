// Rows are grouped in two rounds, both parallel and both with tables that fit the cache: first within chunks
// of neighbouring rows, where most repeats are, then the survivors of all chunks, partitioned by hash.
#include "core/mesh/groups.h"

#include <algorithm>
#include <array>
#include <bit>
#include <random>
#include <vector>

#include "core/mesh/topology.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {
namespace {

constexpr size_t kChunkRows = size_t{1} << 15;
constexpr size_t kHashedAtOnce = 256;
constexpr size_t kRowsPerPartition = size_t{1} << 16;
constexpr size_t kMostPartitions = 256;
constexpr uint32_t kNegativeZero = 0x80000000;

uint64_t scramble(uint64_t value) {
  value = (value ^ (value >> 32)) * 0x9e3779b97f4a7c15;
  return (value ^ (value >> 29)) * 0xd6e8feb86659fd93;
}

uint64_t secret() {
  static const uint64_t value = [] {
    std::random_device device;
    return uint64_t{device()} << 32 | device();
  }();
  return value;
}

// Up to four words of each row. Words are 32 bits wide where the element size allows it, else single bytes.
struct Lane {
  const uint8_t* data;
  size_t stride;
  size_t words;
  bool wide;
  // The word that counts as zero.
  uint32_t otherZero;
  std::array<uint64_t, 4> keys;

  template <typename Word>
  [[nodiscard]] uint32_t word(size_t row, size_t index) const {
    const uint32_t value = load<Word>(data + row * stride + index * sizeof(Word));
    return value == otherZero ? 0 : value;
  }

  // Multilinear hashing, which is universal for random keys (Lemire and Kaser, 2014).
  template <typename Word, size_t kWords>
  void addHashes(size_t first, std::span<uint64_t> sums) const {
    const Lane lane = *this;
    for (size_t i = 0; i < sums.size(); ++i) {
      uint64_t sum = sums[i];
      for (size_t k = 0; k < kWords; ++k) sum += lane.keys[k] * lane.word<Word>(first + i, k);
      sums[i] = sum;
    }
  }

  template <typename Word>
  void addHashes(size_t first, std::span<uint64_t> sums) const {
    if (words == 1) return addHashes<Word, 1>(first, sums);
    if (words == 2) return addHashes<Word, 2>(first, sums);
    if (words == 3) return addHashes<Word, 3>(first, sums);
    addHashes<Word, 4>(first, sums);
  }

  template <typename Word>
  [[nodiscard]] bool sameWords(size_t a, size_t b) const {
    for (size_t k = 0; k < words; ++k) {
      if (word<Word>(a, k) != word<Word>(b, k)) return false;
    }
    return true;
  }

  // Two overlapping loads settle nearly every comparison without a loop.
  [[nodiscard]] bool equal(size_t a, size_t b) const {
    if (!wide) return sameWords<uint8_t>(a, b);
    if (words == 1) return word<uint32_t>(a, 0) == word<uint32_t>(b, 0);
    const auto difference = [&](size_t at) {
      return load<uint64_t>(data + a * stride + at) ^ load<uint64_t>(data + b * stride + at);
    };
    return (difference(0) | difference(4 * words - 8)) == 0 || sameWords<uint32_t>(a, b);
  }
};

struct Entry {
  uint32_t hash;
  uint32_t row;
};

class Rows {
 public:
  explicit Rows(std::span<const Attribute> columns) {
    uint64_t state = secret();
    for (const Attribute& column : columns) {
      const size_t stride = column.elementBytes();
      const size_t wordBytes = stride % 4 == 0 ? 4 : 1;
      const uint32_t otherZero = column.type == ComponentType::Float32 ? kNegativeZero : 0;
      for (size_t at = 0; at < stride; at += 4 * wordBytes) {
        const size_t words = std::min<size_t>(4, (stride - at) / wordBytes);
        lanes_.push_back({column.data + at, stride, words, wordBytes == 4, otherZero, {}});
        for (uint64_t& key : lanes_.back().keys) key = scramble(scramble(++state));
      }
    }
  }

  // Calls visit(Entry) for each row in order. Hashing a lane at a time keeps the inner loops tight.
  template <typename Visit>
  void hashEach(size_t begin, size_t end, const Visit& visit) const {
    std::array<uint64_t, kHashedAtOnce> block;
    for (size_t first = begin; first < end; first += kHashedAtOnce) {
      const std::span<uint64_t> sums(block.data(), std::min(kHashedAtOnce, end - first));
      std::fill(sums.begin(), sums.end(), 0);
      for (const Lane& lane : lanes_) {
        lane.wide ? lane.addHashes<uint32_t>(first, sums) : lane.addHashes<uint8_t>(first, sums);
      }
      for (uint64_t& sum : sums) sum = scramble(sum) >> 32;
      for (size_t i = 0; i < sums.size(); ++i) {
        visit(Entry{static_cast<uint32_t>(sums[i]), static_cast<uint32_t>(first + i)});
      }
    }
  }

  [[nodiscard]] bool equal(size_t a, size_t b) const {
    for (const Lane& lane : lanes_) {
      if (!lane.equal(a, b)) return false;
    }
    return true;
  }

 private:
  std::vector<Lane> lanes_;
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
