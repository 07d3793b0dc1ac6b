// Lists give records different sizes, so the data is first cut into blocks of whole records, reading only
// the lengths. The blocks are then decoded in parallel.
#include <cmath>

#include "core/formats/ply/records.h"
#include "core/runtime/task.h"
#include "core/text/scanner.h"

namespace meshlode::formats {
namespace {

template <typename T, bool BigEndian>
T loadOrdered(const uint8_t* at) {
  auto bytes = load<std::array<uint8_t, sizeof(T)>>(at);
  if constexpr (BigEndian) std::reverse(bytes.begin(), bytes.end());
  return std::bit_cast<T>(bytes);
}

// Anything that is not a 32-bit integer becomes -2, which is neither an index nor a length.
template <typename T>
int64_t toWhole(T value) {
  if constexpr (std::is_floating_point_v<T>) {
    if (!(std::abs(value) < 0x1p32) || value != std::floor(value)) return -2;
  } else if constexpr (sizeof(T) == 8) {
    if (static_cast<uint64_t>(value) > UINT32_MAX && static_cast<int64_t>(value) != -1) return -2;
  }
  return static_cast<int64_t>(value);
}

template <bool BigEndian>
class BinaryValues {
 public:
  BinaryValues(Bytes bytes, uint64_t offset)
      : at_(bytes.data()), end_(at_ + bytes.size()), endOffset_(offset + bytes.size()) {}

  void startRecord() {}
  bool atRecordEnd() { return false; }
  void endRecord() {}

  [[gnu::always_inline]] float real(PlyType type) {
    if (type == PlyType::Float32) return next<float>();
    if (type == PlyType::Uint8) return next<uint8_t>();
    return withType(type, [this]<typename T>(T) { return static_cast<float>(this->next<T>()); });
  }

  float realOrNan(PlyType type) { return real(type); }

  double exact(PlyType type) {
    return withType(type, [this]<typename T>(T) { return static_cast<double>(this->next<T>()); });
  }

  float coordinate(PlyType type, double origin) { return static_cast<float>(exact(type) - origin); }

  Terms terms(PlyType type) {
    return withType(type, [this]<typename T>(T) { return termsOf(this->next<T>()); });
  }

  [[gnu::always_inline]] int64_t whole(PlyType type) {
    if (type == PlyType::Uint8) return next<uint8_t>();
    if (type == PlyType::Int32) return next<int32_t>();
    if (type == PlyType::Uint32) return next<uint32_t>();
    return withType(type, [this]<typename T>(T) { return toWhole(this->next<T>()); });
  }

  void skip(PlyType type, uint64_t count) { advance(count * sizeOf(type)); }

  [[nodiscard]] Place place() const { return {.offset = endOffset_ - static_cast<uint64_t>(end_ - at_)}; }

 private:
  const uint8_t* advance(uint64_t bytes) {
    if (bytes > static_cast<uint64_t>(end_ - at_))
      fail(ErrorCode::FileChanged, "the file changed while it was read");
    return std::exchange(at_, at_ + bytes);
  }

  template <typename T>
  T next() {
    return loadOrdered<T, BigEndian>(advance(sizeof(T)));
  }

  const uint8_t* at_;
  const uint8_t* end_;
  uint64_t endOffset_;
};

struct Block {
  const PlyElement* element;
  uint64_t firstRecord;
  uint64_t records;
  uint64_t offset;
  uint64_t bytes;
};

// A record is runs of fixed size, with a list after each but the last.
struct RecordShape {
  struct ListShape {
    size_t bytesBefore;
    PlyType lengthType;
    size_t lengthBytes;
    size_t itemBytes;
  };

  explicit RecordShape(const PlyElement& element) {
    for (const PlyProperty& property : element.properties) {
      if (property.lengthType) {
        lists.push_back({std::exchange(bytesAfter, 0), *property.lengthType, sizeOf(*property.lengthType),
                         sizeOf(property.type)});
      } else {
        bytesAfter += sizeOf(property.type);
      }
    }
  }

  std::vector<ListShape> lists;
  size_t bytesAfter = 0;
};

template <bool BigEndian>
class BlockCutter {
 public:
  BlockCutter(const Source& source, size_t blockBytes, uint64_t offset)
      : source_(source), blockBytes_(blockBytes), offset_(offset) {}

  void cut(const PlyElement& element) {
    const RecordShape shape(element);
    for (uint64_t done = 0; done < element.count;) {
      checkpoint();
      Block block{&element, done, 0, offset_, 0};
      if (shape.lists.empty()) {
        const uint64_t present = (source_.size() - offset_) / shape.bytesAfter;
        if (present < element.count - done) failCutOff(element, done + present);
        block.records = std::min<uint64_t>(element.count - done, blockBytes_ / shape.bytesAfter + 1);
        block.bytes = block.records * shape.bytesAfter;
      } else {
        measure(shape, block);
      }
      if (element.use != PlyElement::Use::None) blocks.push_back(block);
      offset_ += block.bytes;
      done += block.records;
    }
  }

  [[nodiscard]] uint64_t offset() const { return offset_; }

  std::vector<Block> blocks;

 private:
  [[noreturn]] void failCutOff(const PlyElement& element, uint64_t present) const {
    failAt({.offset = source_.size()}, ErrorCode::Truncated, "the file is cut off: the header counts ",
           element.count, " of ", quoted(element.name), ", but it holds ", present);
  }

  // The size of the record at the start of `bytes`; or, if it reaches beyond them, a size that it has at
  // least.
  uint64_t sizeOfRecord(const RecordShape& shape, Bytes bytes, uint64_t offset) const {
    uint64_t size = 0;
    for (const auto& list : shape.lists) {
      size += list.bytesBefore + list.lengthBytes;
      if (size > bytes.size()) return size;
      const int64_t length =
          BinaryValues<BigEndian>(bytes.subspan(size - list.lengthBytes), 0).whole(list.lengthType);
      if (length < 0)
        failAt({.offset = offset + size - list.lengthBytes}, ErrorCode::InvalidPly,
               "a list has a negative length");
      size += static_cast<uint64_t>(length) * list.itemBytes;
    }
    return size + shape.bytesAfter;
  }

  // Takes at least one record, however large.
  void measure(const RecordShape& shape, Block& block) {
    const uint64_t recordsLeft = block.element->count - block.firstRecord;
    const uint64_t bytesLeft = source_.size() - offset_;
    // An element of a few records must not cost a whole block's read.
    uint64_t wanted = std::min<uint64_t>(blockBytes_, 64 * std::min<uint64_t>(recordsLeft, blockBytes_));
    while (block.records == 0) {
      const Bytes bytes = source_.view(offset_, std::min(wanted, bytesLeft), scratch_);
      for (; block.records < recordsLeft; ++block.records) {
        const uint64_t size = sizeOfRecord(shape, bytes.subspan(block.bytes), offset_ + block.bytes);
        if (size > bytesLeft - block.bytes) failCutOff(*block.element, block.firstRecord + block.records);
        if (size > bytes.size() - block.bytes) {
          wanted = std::max(size, 2 * wanted);
          break;
        }
        block.bytes += size;
        // Most faces have the same size. Expecting that lets the processor run ahead of the loads.
        if (shape.lists.size() == 1 && shape.lists[0].lengthBytes == 1) {
          takeRepeats(bytes, shape.lists[0].bytesBefore, size, recordsLeft, block);
        }
      }
    }
  }

  static void takeRepeats(Bytes bytes, size_t lengthOffset, uint64_t size, uint64_t recordsLeft,
                          Block& block) {
    const uint8_t* const lengths = bytes.data() + block.bytes - size + lengthOffset;
    uint64_t repeats = 0;
    const uint64_t room = bytes.size() - block.bytes;
    const uint64_t most = recordsLeft - block.records - 1;
    while (repeats < most && (repeats + 1) * size <= room && lengths[(repeats + 1) * size] == lengths[0])
      ++repeats;
    block.records += repeats;
    block.bytes += repeats * size;
  }

  const Source& source_;
  size_t blockBytes_;
  uint64_t offset_;
  Buffer scratch_;
};

template <bool BigEndian>
struct BinaryPlyReader {
  using Part = PlyPart;

  uint64_t parse(size_t index, Part& part) const {
    PlyTarget::clear(part);
    const Block& block = blocks[index];
    Buffer scratch;
    BinaryValues<BigEndian> values(source.view(block.offset, block.bytes, scratch), block.offset);
    target.decode(*block.element, block.firstRecord, block.records, values, part);
    part.elements.seal();
    reportProgress(block.bytes);
    return 0;
  }

  void place(Part& part, const Placing& placing) { target.place(part, placing); }
  void commit(const Part& part) const { target.commit(part); }

  const Source& source;
  std::vector<Block> blocks;
  PlyTarget target;
};

// The data may itself start with the byte of a line break, so exactly one break is skipped.
uint64_t findData(const Source& source, const PlyHeader& header) {
  std::array<uint8_t, 2> bytes{};
  const uint64_t end = std::min(header.end, source.size());
  const size_t length = std::min<uint64_t>(bytes.size(), source.size() - end);
  source.read(end, MutableBytes(bytes).first(length));
  return end +
         std::min<size_t>(length, bytes[0] == '\r' && bytes[1] == '\n' && !header.endsLinesWithCr ? 2 : 1);
}

template <bool BigEndian>
void readBlocks(const Source& source, const PlyHeader& header, const ReadOptions& options, Model& model) {
  BlockCutter<BigEndian> cutter(source, options.chunkBytes, findData(source, header));
  for (const PlyElement& element : header.elements) cutter.cut(element);
  // Some writers end with a line break.
  if (source.size() - cutter.offset() > 2) {
    model.warn("TRAILING_DATA",
               describe(source.size() - cutter.offset(), " bytes after the last element are ignored"));
  }
  BinaryPlyReader<BigEndian> reader{source, std::move(cutter.blocks),
                                    PlyTarget(header, options.limits, model)};
  readInWaves(reader, reader.blocks.size());
  reader.target.finish();
}

template <bool BigEndian>
Coordinates readPosition(const PlyElement& vertices, Bytes record) {
  BinaryValues<BigEndian> values(record, 0);
  Coordinates position{};
  for (const PlyProperty& property : vertices.properties) {
    const double value = values.exact(property.type);
    if (property.role <= PlyRole::Z) position[static_cast<size_t>(property.role)] = value;
  }
  return position;
}

}  // namespace

Coordinates firstBinaryVertex(const Source& source, const PlyHeader& header) {
  const PlyElement& first = header.elements.at(0);
  const RecordShape shape(first);
  const uint64_t offset = findData(source, header);
  if (!shape.lists.empty() || !fitsWithin(offset, shape.bytesAfter, source.size())) return {};
  Buffer scratch;
  const Bytes record = source.view(offset, shape.bytesAfter, scratch);
  return (header.format == PlyHeader::Format::BigEndian ? readPosition<true> : readPosition<false>)(first,
                                                                                                    record);
}

void readBinaryPly(const Source& source, const PlyHeader& header, const ReadOptions& options, Model& model) {
  (header.format == PlyHeader::Format::BigEndian ? readBlocks<true> : readBlocks<false>)(source, header,
                                                                                         options, model);
}

}  // namespace meshlode::formats
