#include "core/formats/obj/chunk.h"

#include <charconv>
#include <cmath>

#include "core/formats/color.h"
#include "core/formats/origin.h"

namespace meshlode::formats {
namespace {

using namespace std::string_view_literals;

constexpr uint32_t kNoIndex = Corner::kFirstRelative - 1;

// Statements that say nothing about the shape.
constexpr std::array kHarmless{"vp"sv,         "mg"sv,        "bevel"sv,  "c_interp"sv,
                               "d_interp"sv,   "lod"sv,       "maplib"sv, "usemap"sv,
                               "shadow_obj"sv, "trace_obj"sv, "ctech"sv,  "stech"sv};
constexpr std::array kFreeForm{"cstype"sv, "deg"sv,  "bmat"sv, "step"sv, "curv"sv, "curv2"sv, "surf"sv,
                               "parm"sv,   "trim"sv, "hole"sv, "scrv"sv, "sp"sv,   "end"sv,   "con"sv};

bool isAmong(std::string_view word, std::span<const std::string_view> keywords) {
  return std::any_of(keywords.begin(), keywords.end(),
                     [word](auto keyword) { return isKeyword(word, keyword); });
}

// Names such as "Material #25" and "a#b" are common, so a comment needs a blank before it and no digit after.
std::string_view withoutComment(std::string_view text) {
  for (size_t at = text.find('#', 1); at != std::string_view::npos; at = text.find('#', at + 1)) {
    if (!isSeparator(text[at - 1]) || (at + 1 < text.size() && isDigit(text[at + 1]))) continue;
    while (isSeparator(text[at - 1])) --at;
    return text.substr(0, at);
  }
  return text.starts_with('#') && (text.size() == 1 || isSeparator(text[1])) ? "" : text;
}

class ObjParser {
 public:
  ObjParser(const TextChunk& text, const Limits& limits, const Coordinates& origin, ObjChunk& chunk)
      : scanner_(text, ErrorCode::InvalidObj), limits_(limits), origin_(origin), chunk_(chunk) {}

  uint64_t run() {
    for (; !scanner_.done(); scanner_.nextLine()) {
      scanner_.skipByteOrderMark();
      if (atStatementEnd()) {
        if (*scanner_.position() == '#') readComment();
        continue;
      }
      const char* const at = scanner_.position();
      const bool oneLetter = isSeparator(at[1]);
      const int first = at[0] | 0x20;
      const int second = !oneLetter && isSeparator(at[2]) ? at[1] | 0x20 : 0;
      scanner_.moveTo(at + (oneLetter ? 1 : 2));
      if (oneLetter && first == 'f') {
        readElement(Topology::Triangles);
      } else if (oneLetter && first == 'v') {
        readVertex();
      } else if (first == 'v' && second == 't') {
        readUv();
      } else if (first == 'v' && second == 'n') {
        readNormal();
      } else {
        scanner_.moveTo(at);
        readOther();
      }
    }
    return scanner_.line() - 1;
  }

 private:
  bool atStatementEnd() { return scanner_.atLineEnd() || *scanner_.position() == '#'; }

  void readVertex() {
    float* const position = chunk_.positions.extend(3);
    for (size_t axis = 0; axis < 3; ++axis) {
      if (!tryCoordinate(scanner_, origin_[axis], position[axis])) position[axis] = readGarbledCoordinate();
    }
    if (!atStatementEnd()) readColor();
  }

  [[gnu::noinline]] float readGarbledCoordinate() {
    if (!isDigit(scanner_.peek()) && !isDigit(scanner_.position()[scanner_.atLineEnd() ? 0 : 1])) {
      scanner_.expected("a number");
    }
    const char* const start = scanner_.position();
    const std::string_view word = scanner_.word();
    if (scanner_.atCut()) {
      scanner_.moveTo(start);
      scanner_.expected("a number");
    }
    warn("INVALID_NUMBER",
         [&] { return describe(quoted(word), " is not a number; no face uses its vertex"); });
    chunk_.garbledVertices.push_back({chunk_.positions.size() / 3 - 1, scanner_.line()});
    return 0;
  }

  // One more number is a weight, which only curves use; three are a colour, and a fourth its alpha.
  [[gnu::noinline]] void readColor() {
    std::array<float, 3> color{};
    for (float& channel : color) {
      if (atStatementEnd()) return;
      channel = std::max(0.0F, scanner_.number());
    }
    chunk_.colors.padTo(chunk_.positions.size() - 3, kNoColor);
    store(chunk_.colors.extend(3), color);
    // With still more numbers, such as a normal, there is no telling what the fourth is.
    float alpha = 0;
    if (atStatementEnd() || !scanner_.tryNumber(alpha) || !atStatementEnd()) return;
    chunk_.alphas.padTo(chunk_.positions.size() / 3 - 1, kNoColor);
    chunk_.alphas.push(std::max(0.0F, alpha));
  }

  [[gnu::noinline]] void readComment() {
    constexpr size_t kDigits = 8;
    if (scanner_.word() != "#MRGB") return;
    const size_t before = chunk_.polypaint.size();
    for (std::string_view word = scanner_.word(); !word.empty(); word = scanner_.word()) {
      for (; !word.empty(); word.remove_prefix(kDigits)) {
        const char* const last = word.data() + std::min(kDigits, word.size());
        if (std::from_chars(word.data(), last, *chunk_.polypaint.extend(1), 16).ptr == word.data() + kDigits)
          continue;
        // It is a remark after all.
        return chunk_.polypaint.cutTo(before);
      }
    }
  }

  void readUv() {
    float* const uv = chunk_.uvs.extend(2);
    uv[0] = scanner_.number();
    uv[1] = atStatementEnd() ? 0 : scanner_.number();
    toGltfUv(uv);
  }

  void readNormal() {
    float* const normal = chunk_.normals.extend(3);
    for (size_t axis = 0; axis < 3; ++axis) normal[axis] = scanner_.number();
  }

  // Zero or none gives kNoIndex.
  [[gnu::always_inline]] static const char* readIndex(const char* at, const List<float>& pool, size_t width,
                                                      uint32_t& index) {
    uint64_t value = 0;
    const char* const end = appendDigits(at, value);
    if (value - 1 >= Corner::kMaxPoolSize || end - at > 10) [[unlikely]] {
      return readUnusualIndex(at, pool.size() / width, index);
    }
    index = static_cast<uint32_t>(value - 1);
    return end;
  }

  static const char* readUnusualIndex(const char* at, size_t poolSize, uint32_t& index) {
    const bool negative = *at == '-';
    if ((negative || *at == '+') && isDigit(at[1])) ++at;
    while (*at == '0') ++at;
    uint64_t value = 0;
    const char* const end = appendDigits(at, value);
    if (end - at > 10 || value > Corner::kMaxPoolSize) value = Corner::kMaxPoolSize + 1;
    index = static_cast<uint32_t>(value == 0 ? kNoIndex
                                  : negative ? Corner::kChunkStart + poolSize - value
                                             : value - 1);
    return end;
  }

  [[gnu::always_inline]] Corner readCorner() {
    Corner corner{kNoIndex, kNoIndex, kNoIndex};
    const char* at = readIndex(scanner_.position(), chunk_.positions, 3, corner.position);
    if (*at == '/') {
      at = at[1] == '/' ? at + 1 : readIndex(at + 1, chunk_.uvs, 2, corner.uv);
      if (*at == '/') at = readIndex(at + 1, chunk_.normals, 3, corner.normal);
    }
    if (corner.position == kNoIndex || (!isSeparator(*at) && *at != '#')) {
      scanner_.expected("an index from 1 or -1, as v, v/vt, v//vn or v/vt/vn");
    }
    scanner_.moveTo(at);
    return corner;
  }

  void readElement(Topology topology) {
    corners_.clear();
    bool hasUvs = true;
    bool hasNormals = true;
    uint32_t highest = 0;
    while (!atStatementEnd()) {
      const Corner corner = readCorner();
      hasUvs &= corner.uv != kNoIndex;
      hasNormals &= corner.normal != kNoIndex;
      if (corner.position < Corner::kFirstRelative) {
        highest = std::max(highest, corner.position + 1);
      } else if (corner.position < Corner::kChunkStart) {
        note(chunk_.deepestIndex, Corner::kChunkStart - corner.position);
      }
      corners_.push(corner);
    }
    note(chunk_.highestIndex, highest);
    if (corners_.size() < static_cast<size_t>(topology)) return skipElement();
    if (topology == Topology::Triangles && corners_.size() > limits_.maxPolygonVertices) {
      checkPolygonSize(corners_.size(), limits_, {.line = scanner_.line()});
    }
    chunk_.elements.add(topology, corners_.span(), hasUvs, hasNormals);
  }

  void note(Sighting& record, uint64_t value) const {
    record.line = value > record.value ? scanner_.line() : record.line;
    record.value = std::max(record.value, value);
  }

  [[gnu::noinline]] void skipElement() {
    if (scanner_.atCut()) scanner_.reject("the last element has too few corners");
    warn("DEGENERATE_ELEMENT", [] { return "faces or lines with too few corners are left out"; });
  }

  [[gnu::noinline]] void readOther() {
    using Type = ObjStatement::Type;
    const std::string_view keyword = scanner_.word();
    if (isKeyword(keyword, "g")) return addStatement(Type::Group);
    if (isKeyword(keyword, "o")) return addStatement(Type::Object);
    if (isKeyword(keyword, "s")) return addStatement(Type::Smoothing);
    if (isKeyword(keyword, "usemtl")) return addStatement(Type::Material);
    if (isKeyword(keyword, "mtllib")) return addStatement(Type::Library);
    if (isKeyword(keyword, "l")) return readElement(Topology::Lines);
    if (isKeyword(keyword, "p")) return readElement(Topology::Points);
    if (isKeyword(keyword, "fo")) return readElement(Topology::Triangles);
    if (isAmong(keyword, kHarmless)) return;
    if (isAmong(keyword, kFreeForm)) {
      return warn("FREE_FORM_GEOMETRY", [] { return "curves and free-form surfaces are left out"; });
    }
    // Skipping a damaged vertex would shift every later index.
    const std::string_view stem = keyword.substr(0, keyword.find_first_not_of("abcdefghijklmnopqrstuvwxyz_"));
    if (stem == "v" || stem == "vt" || stem == "vn" || stem == "f") {
      scanner_.reject(describe("expected a space after \"", stem, "\" in ", quoted(keyword)));
    }
    warn("UNKNOWN_STATEMENT",
         [&] { return describe("unknown statements such as ", quoted(keyword), " are skipped"); });
  }

  void addStatement(ObjStatement::Type type) {
    chunk_.elements.endRun();
    const std::string_view text = withoutComment(scanner_.restOfLine());
    chunk_.statements.push_back({type, chunk_.elements.runCount(), std::string(text)});
  }

  // The message is made only for the first warning of its code.
  template <typename Message>
  void warn(std::string_view code, const Message& message) {
    for (const Warning& warning : chunk_.warnings) {
      if (warning.code == code) return;
    }
    chunk_.warnings.push_back({code, message(), scanner_.line()});
  }

  Scanner scanner_;
  const Limits& limits_;
  Coordinates origin_;
  ObjChunk& chunk_;
  List<Corner> corners_;
};

}  // namespace

uint64_t ObjChunk::parse(const TextChunk& text, const Limits& limits, const Coordinates& origin) {
  for (List<float>* const pool : {&positions, &uvs, &normals, &colors, &alphas}) pool->clear();
  polypaint.clear();
  elements.clear();
  statements.clear();
  warnings.clear();
  garbledVertices.clear();
  highestIndex = deepestIndex = {};
  const uint64_t lines = ObjParser(text, limits, origin, *this).run();
  elements.seal();
  return lines;
}

}  // namespace meshlode::formats
