#include "core/formats/list.h"
#include "core/formats/origin.h"
#include "core/formats/stl/read.h"
#include "core/formats/waves.h"
#include "core/runtime/task.h"
#include "core/text/scanner.h"

namespace meshlode::formats {
namespace {

enum class Keyword : uint8_t { None, Solid, WithinFacet, EndFacet, EndSolid };

struct Solid {
  size_t firstVertex;
  std::string name;
};

// Any keyword but "vertex" ends a run of vertices, which must be empty or a triangle.
struct RunEnd {
  size_t vertex;
  uint64_t line;
};

// The first text that is no statement.
struct Remark {
  std::string word;
  uint64_t line;
};

struct StlChunk {
  List<float> positions;
  std::vector<Solid> solids;
  // The runs before the first end and after the last may go on in other chunks.
  std::optional<RunEnd> firstEnd;
  size_t lastEnd = 0;
  Keyword last = Keyword::None;
  uint64_t lastLine = 0;
  std::optional<Remark> remark;
  size_t place = 0;
};

void checkRun(size_t vertices, uint64_t line) {
  if (vertices == 0 || vertices == 3) return;
  failAt({.line = line}, ErrorCode::InvalidStl, "a facet has ", vertices, " vertices instead of 3");
}

constexpr std::string_view kExpected = "an STL keyword such as solid, facet or vertex";

bool startsComment(char character) { return character == '#' || character == ';'; }

// Whether text that starts with no keyword may yet be part of a vertex, and so must not be skipped.
bool mayHoldCoordinates(std::string_view text) {
  if (startsComment(text[0])) return false;
  if (isDigit(text[text.size() > 1 && !isDigit(text[0]) ? 1 : 0])) return true;
  for (size_t at = 0; at < text.size(); ++at) {
    if (isKeyword(text.substr(at, 6), "vertex")) return true;
  }
  return false;
}

// Goes by words rather than lines, as some writers put a facet, or the whole file, on one line.
class StlParser {
 public:
  StlParser(const TextChunk& text, const Coordinates& origin, StlChunk& chunk)
      : scanner_(text, ErrorCode::InvalidStl), origin_(origin), chunk_(chunk) {}

  uint64_t run() {
    while (!scanner_.done()) {
      scanner_.skipByteOrderMark();
      if (scanner_.atLineEnd()) {
        scanner_.nextLine();
      } else if (const Keyword keyword = readStatement(); keyword == Keyword::None) {
        skipRemark();
      } else {
        chunk_.last = keyword;
        chunk_.lastLine = scanner_.line();
      }
    }
    return scanner_.line() - 1;
  }

 private:
  // Skips the keyword, of at most 8 letters, if it comes next. `whole` asks for a separator after it.
  template <size_t Size>
  bool accept(const char (&keyword)[Size], bool whole = true) {
    constexpr size_t kLength = Size - 1;
    uint64_t letters = 0;
    for (size_t i = 0; i < kLength; ++i) letters |= static_cast<uint64_t>(keyword[i]) << (8 * i);
    const char* const at = scanner_.position();
    const uint64_t found = (load<uint64_t>(at) | inEveryByte(0x20)) & (UINT64_MAX >> (64 - 8 * kLength));
    if (found != letters || (whole && !isSeparator(at[kLength]))) return false;
    scanner_.moveTo(at + kLength);
    return true;
  }

  Keyword readStatement() {
    if (accept("vertex")) {
      float* const position = chunk_.positions.extend(3);
      for (size_t axis = 0; axis < 3; ++axis) {
        if (!tryCoordinate(scanner_, origin_[axis], position[axis])) scanner_.expected("a number");
      }
      return Keyword::WithinFacet;
    }
    const Keyword keyword = readOtherStatement();
    if (keyword == Keyword::None) return keyword;
    const size_t vertices = chunk_.positions.size() / 3;
    if (chunk_.firstEnd) {
      checkRun(vertices - chunk_.lastEnd, scanner_.line());
    } else {
      chunk_.firstEnd = {vertices, scanner_.line()};
    }
    chunk_.lastEnd = vertices;
    return keyword;
  }

  Keyword readOtherStatement() {
    if (accept("facet") || accept("outer") || accept("loop") || accept("endloop"))
      return Keyword::WithinFacet;
    if (accept("endfacet")) return Keyword::EndFacet;
    if (accept("normal") || accept("color")) return skipNumbers();
    if (accept("solid", false)) {
      chunk_.solids.push_back({chunk_.positions.size() / 3, std::string(readName("facet"))});
      return Keyword::Solid;
    }
    if (accept("endsolid", false)) return endSolid();
    const char* const start = scanner_.position();
    if (accept("end")) {
      scanner_.peek();
      if (accept("loop")) return Keyword::WithinFacet;
      if (accept("facet")) return Keyword::EndFacet;
      if (accept("solid")) return endSolid();
    }
    scanner_.moveTo(start);
    return Keyword::None;
  }

  // Skips the rest of the line: a comment, a name on a line of its own, a signature after the last solid.
  void skipRemark() {
    const char* const start = scanner_.position();
    const std::string_view word = scanner_.word();
    const bool isCut = scanner_.atCut();
    scanner_.moveTo(start);
    if (isCut || mayHoldCoordinates(scanner_.restOfLine())) {
      scanner_.moveTo(start);
      scanner_.expected(kExpected);
    }
    if (!chunk_.remark) chunk_.remark = {quoted(word), scanner_.line()};
  }

  // They are not used, so any spelling will do.
  Keyword skipNumbers() {
    for (size_t count = 0; count < 4 && !scanner_.atLineEnd(); ++count) {
      const int first = *scanner_.position() | 0x20;
      if (first == 'o' || first == 'v' || first == 'f' || startsComment(*scanner_.position())) break;
      scanner_.word();
    }
    return Keyword::WithinFacet;
  }

  Keyword endSolid() {
    readName("solid");
    return Keyword::EndSolid;
  }

  // The rest of the line; but where facets follow on it, only what comes before the keyword `next`.
  std::string_view readName(std::string_view next) {
    const char* const start = skipBlanks(scanner_.position());
    const char* end = start;
    const char* beforeNext = nullptr;
    for (std::string_view word = scanner_.word(); !word.empty(); word = scanner_.word()) {
      if (beforeNext == nullptr && isKeyword(word, next)) beforeNext = end;
      if (beforeNext != nullptr && isKeyword(word, "endfacet")) {
        scanner_.moveTo(end = beforeNext);
        break;
      }
      end = scanner_.position();
    }
    return {start, static_cast<size_t>(end - start)};
  }

  Scanner scanner_;
  Coordinates origin_;
  StlChunk& chunk_;
};

class AsciiStlReader {
 public:
  using Part = StlChunk;

  AsciiStlReader(const Source& source, const ReadOptions& options, const Notation& notation)
      : text_(source, options.chunkBytes, notation.commas),
        limits_(options.limits),
        origin_(notation.origin) {}

  Model read() && {
    readInWaves(*this, text_.chunkCount());
    if (last_ == Keyword::WithinFacet) {
      failAt({.line = lastLine_}, ErrorCode::Truncated, "the file is cut off within a facet");
    }
    if (remark_ && positions_.empty()) {
      failAt({.line = remark_->line}, ErrorCode::InvalidStl, "expected ", kExpected, ", not ", remark_->word);
    }
    if (remark_) {
      model_.warn("UNKNOWN_STATEMENT", describe("text such as ", remark_->word, " is skipped"),
                  remark_->line);
    }
    if (last_ == Keyword::EndFacet || last_ == Keyword::Solid) {
      model_.warn("MISSING_ENDSOLID", "the file has no endsolid, so it may be cut off", lastLine_);
    }
    startSolid(positions_.size() / 3, "");
    model_.positions = positions_.take();
    finish(model_);
    return std::move(model_);
  }

  uint64_t parse(size_t index, StlChunk& chunk) const {
    chunk.positions.clear();
    chunk.solids.clear();
    chunk.firstEnd.reset();
    chunk.remark.reset();
    chunk.last = Keyword::None;
    const uint64_t lines = StlParser(text_.chunk(index), origin_, chunk).run();
    reportProgress(text_.shareOf(index));
    return lines;
  }

  void place(StlChunk& chunk, const Placing& placing) {
    chunk.place = positions_.size();
    const size_t before = chunk.place / 3;
    if (chunk.firstEnd) {
      checkRun(before + chunk.firstEnd->vertex - lastEnd_, placing.linesBefore + chunk.firstEnd->line);
      lastEnd_ = before + chunk.lastEnd;
    }
    if (chunk.last != Keyword::None) {
      last_ = chunk.last;
      lastLine_ = placing.linesBefore + chunk.lastLine;
    }
    if (chunk.remark && !remark_) remark_ = {chunk.remark->word, placing.linesBefore + chunk.remark->line};
    for (const Solid& solid : chunk.solids) startSolid(before + solid.firstVertex, solid.name);
    const size_t floats = chunk.place + chunk.positions.size();
    limits_.checkElements(floats / 3, "vertices");
    checkModelBytes(floats * sizeof(float) + model_.primitives.size() * kPrimitiveBytes, limits_);
    positions_.claim(chunk.positions.size(), chunk.positions.size() * placing.chunksLeft);
  }

  void commit(const StlChunk& chunk) const { chunk.positions.copyTo(positions_, chunk.place); }

 private:
  // Ends the solid before it, and keeps that one if it has facets.
  void startSolid(size_t firstVertex, const std::string& name) {
    if (firstVertex > solid_.firstVertex) {
      const auto group = static_cast<uint32_t>(model_.groups.size());
      model_.groups.push_back({.object = group, .name = model_.addName(solid_.name)});
      model_.primitives.push_back({.kind = {.group = group},
                                   .firstVertex = solid_.firstVertex,
                                   .vertexCount = firstVertex - solid_.firstVertex});
    }
    solid_ = {firstVertex, name};
  }

  TextFile text_;
  const Limits& limits_;
  Coordinates origin_;
  Model model_;
  List<float> positions_;
  Solid solid_{0, ""};
  size_t lastEnd_ = 0;
  Keyword last_ = Keyword::None;
  uint64_t lastLine_ = 0;
  std::optional<Remark> remark_;
};

}  // namespace

Model readAsciiStl(const Source& source, const ReadOptions& options) {
  return readText(source,
                  [&](const Notation& notation) { return AsciiStlReader(source, options, notation).read(); });
}

}  // namespace meshlode::formats
