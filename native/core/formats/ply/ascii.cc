// A record is a row: a line that is not blank. Rows are counted first, which tells each chunk what it holds.
// The few files that break their lines anywhere else are read word by word, on one thread.
#include <charconv>
#include <cmath>
#include <numeric>

#include "core/formats/origin.h"
#include "core/formats/ply/records.h"
#include "core/runtime/task.h"
#include "core/text/scanner.h"

namespace meshlode::formats {
namespace {

class TextValues {
 public:
  explicit TextValues(const TextChunk& text) : scanner_(text, ErrorCode::InvalidPly) {}

  void startRecord() {
    if (!findWord()) fail(ErrorCode::FileChanged, "the file changed while it was read");
  }

  bool atRecordEnd() { return scanner_.atLineEnd(); }

  void endRecord() {
    surplus_ = surplus_ || !scanner_.atLineEnd();
    scanner_.nextLine();
  }

  void skipRow() {
    startRecord();
    scanner_.nextLine();
  }

  [[gnu::always_inline]] float real(PlyType /*type*/) { return scanner_.number(); }

  float coordinate(PlyType /*type*/, double origin) {
    float value = 0;
    if (!tryFarCoordinate(scanner_, origin, value)) scanner_.expected("a number");
    return value;
  }

  float realOrNan(PlyType /*type*/) { return numberOrNan<float>(); }

  Terms terms(PlyType type) {
    if (type == PlyType::Int64) return termsOfInteger<int64_t>();
    return type == PlyType::Uint64 ? termsOfInteger<uint64_t>() : termsOf(numberOrNan<double>());
  }

  [[gnu::always_inline]] int64_t whole(PlyType /*type*/) {
    const char* const start = skipBlanks(scanner_.position());
    uint64_t value = 0;
    const char* const end = appendDigits(start, value);
    if (end == start || end - start > 10 || !isSeparator(*end)) return unusualWhole();
    scanner_.moveTo(end);
    return static_cast<int64_t>(value);
  }

  void skip(PlyType /*type*/, uint64_t count) {
    for (uint64_t i = 0; i < count; ++i) {
      if (scanner_.word().empty()) scanner_.expected("a number");
    }
  }

  [[nodiscard]] Place place() const { return {.line = scanner_.line()}; }

  // Whether some row had more values than its element has properties.
  [[nodiscard]] bool sawSurplus() const { return surplus_; }

  // Moves on to the next word, on whichever line. Returns false if there is none.
  bool findWord() {
    while (!scanner_.done() && scanner_.atLineEnd()) scanner_.nextLine();
    return !scanner_.done();
  }

  uint64_t countLines() {
    while (!scanner_.done()) scanner_.nextLine();
    return scanner_.line() - 1;
  }

 private:
  // A word in a column that does not shape the model is no reason to refuse the file.
  template <typename Real>
  Real numberOrNan() {
    Real value = 0;
    if (scanner_.tryNumber(value)) return value;
    skip(PlyType::Float32, 1);
    return std::numeric_limits<Real>::quiet_NaN();
  }

  template <typename Integer>
  Terms termsOfInteger() {
    const char* const start = scanner_.position();
    const std::string_view word = scanner_.word();
    Integer value = 0;
    const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
    if (error == std::errc{} && isSeparator(*end)) return termsOf(value);
    scanner_.moveTo(start);
    return termsOf(numberOrNan<double>());
  }

  // Such as -1 or 3.0. Up to 2^24, float32 is exact.
  [[gnu::noinline]] int64_t unusualWhole() {
    const char* const start = scanner_.position();
    float value = 0;
    if (scanner_.tryNumber(value) && std::abs(value) < 0x1p24F && value == std::floor(value)) {
      return static_cast<int64_t>(value);
    }
    scanner_.moveTo(start);
    scanner_.expected("a whole number");
  }

  Scanner scanner_;
  bool surplus_ = false;
};

// The number of rows before each chunk, and last of all rows.
std::vector<uint64_t> countRows(const TextFile& text) {
  std::vector<uint64_t> rows(text.chunkCount() + 1);
  parallelFor(text.chunkCount(), [&](size_t index) {
    const TextChunk chunk = text.chunk(index);
    uint64_t count = 0;
    for (Scanner scanner(chunk, ErrorCode::InvalidPly); !scanner.done(); scanner.nextLine()) {
      if (!scanner.atLineEnd()) ++count;
    }
    rows[index + 1] = count;
  });
  std::partial_sum(rows.begin(), rows.end(), rows.begin());
  return rows;
}

// The row at which each element starts, and last the row after them all.
std::vector<uint64_t> findElements(const PlyHeader& header, uint64_t rows, uint64_t fileSize) {
  std::vector<uint64_t> starts{header.rows};
  for (const PlyElement& element : header.elements) {
    const uint64_t left = rows - std::min(rows, starts.back());
    if (element.count > left) {
      failAt({.offset = fileSize}, ErrorCode::Truncated, "the file is cut off: the header counts ",
             element.count, " of ", quoted(element.name), ", but there are lines for ", left);
    }
    starts.push_back(starts.back() + element.count);
  }
  return starts;
}

class AsciiPlyReader {
 public:
  using Part = PlyPart;

  AsciiPlyReader(const Source& source, const PlyHeader& header, const ReadOptions& options, Commas commas,
                 Model& model)
      : text_(source, options.chunkBytes, commas),
        header_(header),
        rows_(countRows(text_)),
        starts_(findElements(header, rows_.back(), source.size())),
        target_(header, options.limits, model) {
    if (rows_.back() > starts_.back()) {
      model.warn("TRAILING_DATA",
                 describe(rows_.back() - starts_.back(), " lines after the last element are ignored"));
    }
  }

  void read() {
    readInWaves(*this, text_.chunkCount());
    target_.finish();
  }

  uint64_t parse(size_t chunk, Part& part) const {
    PlyTarget::clear(part);
    const TextChunk text = text_.chunk(chunk);
    TextValues values(text);
    const uint64_t end = std::min(rows_[chunk + 1], starts_.back());
    uint64_t row = rows_[chunk];
    for (; row < std::min(end, header_.rows); ++row) values.skipRow();
    while (row < end) {
      const auto next = std::upper_bound(starts_.begin(), starts_.end(), row);
      const PlyElement& element = header_.elements[next - starts_.begin() - 1];
      const uint64_t count = std::min(end, *next) - row;
      if (element.use == PlyElement::Use::None) {
        for (uint64_t i = 0; i < count; ++i) values.skipRow();
      } else {
        target_.decode(element, row - next[-1], count, values, part);
      }
      row += count;
    }
    part.elements.seal();
    part.surplusValues = values.sawSurplus();
    reportProgress(text_.shareOf(chunk));
    return values.countLines();
  }

  void place(Part& part, const Placing& placing) { target_.place(part, placing); }
  void commit(const Part& part) const { target_.commit(part); }

 private:
  TextFile text_;
  const PlyHeader& header_;
  std::vector<uint64_t> rows_;
  std::vector<uint64_t> starts_;
  PlyTarget target_;
};

// The values of a whole file, whatever its lines.
class WordValues {
 public:
  explicit WordValues(const TextFile& text) : text_(text) {}

  void startRecord() {}
  bool atRecordEnd() { return false; }
  void endRecord() {}
  float real(PlyType type) { return ahead().real(type); }
  float coordinate(PlyType type, double origin) { return ahead().coordinate(type, origin); }
  float realOrNan(PlyType type) { return ahead().realOrNan(type); }
  Terms terms(PlyType type) { return ahead().terms(type); }
  int64_t whole(PlyType type) { return ahead().whole(type); }
  void skip(PlyType type, uint64_t count) {
    for (uint64_t i = 0; i < count; ++i) ahead().skip(type, 1);
  }
  [[nodiscard]] Place place() const { return {}; }

  bool findWord() {
    while (!values_.findWord()) {
      if (nextChunk_ == text_.chunkCount()) return false;
      checkpoint();
      chunk_ = text_.chunk(nextChunk_++);
      values_ = TextValues(chunk_);
    }
    return true;
  }

  TextValues& ahead() {
    if (!findWord()) fail(ErrorCode::Truncated, "the file is cut off");
    return values_;
  }

 private:
  const TextFile& text_;
  size_t nextChunk_ = 0;
  TextChunk chunk_;
  TextValues values_{chunk_};
};

// Nothing marks the end of a record, so the file counts as sound only if its words come out even.
void readWords(const Source& source, const PlyHeader& header, const ReadOptions& options, Commas commas,
               Model& model) {
  constexpr uint64_t kRecordsPerPart = 4096;
  for (const PlyElement& element : header.elements) {
    if (element.count > source.size() / element.properties.size())
      fail(ErrorCode::Truncated, "too few words");
  }
  const TextFile text(source, options.chunkBytes, commas);
  WordValues values(text);
  for (uint64_t row = 0; row < header.rows; ++row) values.ahead().skipRow();
  PlyTarget target(header, options.limits, model);
  PlyPart part;
  for (const PlyElement& element : header.elements) {
    for (uint64_t first = 0; first < element.count; first += kRecordsPerPart) {
      PlyTarget::clear(part);
      target.decode(element, first, std::min(kRecordsPerPart, element.count - first), values, part);
      part.elements.seal();
      target.place(part, {});
      target.commit(part);
    }
  }
  if (values.findWord()) fail(ErrorCode::InvalidPly, "too many words");
  target.finish();
}

bool mayComeFromLineBreaks(const Error& error) {
  return error.code == ErrorCode::InvalidPly || error.code == ErrorCode::Truncated ||
         error.code == ErrorCode::IndexOutOfRange;
}

}  // namespace

void readAsciiPly(const Source& source, const PlyHeader& header, const ReadOptions& options, Commas commas,
                  Model& model) {
  const std::vector<Warning> ofHeader = model.warnings;
  try {
    AsciiPlyReader(source, header, options, commas, model).read();
  } catch (const Error& byRows) {
    if (!mayComeFromLineBreaks(byRows)) throw;
    model.warnings = ofHeader;
    try {
      readWords(source, header, options, commas, model);
    } catch (const Error& byWords) {
      // Words that are out of step can claim any size, and only the rows tell where the trouble starts.
      const bool blamesFile = mayComeFromLineBreaks(byWords) || byWords.code == ErrorCode::LimitExceeded;
      throw Error(blamesFile ? byRows : byWords);
    }
  }
}

}  // namespace meshlode::formats
