#include "core/formats/ply/header.h"

#include <algorithm>
#include <charconv>

#include "core/formats/ply/roles.h"
#include "core/text/scanner.h"

namespace meshlode::formats {
namespace {

constexpr size_t kMaxHeaderBytes = size_t{1} << 20;

// In the order of PlyType.
constexpr std::array<std::string_view, 10> kTypeNames{
    "char int8", "uchar uint8", "short int16", "ushort uint16", "float float32",
    "int int32", "uint uint32", "int64 long",  "uint64 ulong",  "double float64"};

class HeaderParser {
 public:
  explicit HeaderParser(const TextChunk& text) : text_(text), scanner_(text, ErrorCode::InvalidPly) {}

  // Returns nothing if the text ends before the header does.
  std::optional<PlyHeader> run() {
    for (; !scanner_.done(); scanner_.nextLine()) {
      const std::string_view keyword = scanner_.word();
      if (keyword.empty()) continue;
      if (++header_.rows == 1) {
        if (!isKeyword(keyword, "ply"))
          scanner_.reject("this is not a PLY file: it does not start with \"ply\"");
        header_.endsLinesWithCr = scanner_.peek() == '\r' && scanner_.position()[1] != '\n';
      } else if (isKeyword(keyword, "end_header")) {
        return end();
      } else {
        readStatement(keyword);
      }
    }
    return std::nullopt;
  }

 private:
  void readStatement(std::string_view keyword) {
    if (isKeyword(keyword, "format")) return readFormat();
    if (isKeyword(keyword, "element")) return readElement();
    if (isKeyword(keyword, "property")) return readProperty();
    if (isKeyword(keyword, "comment") && isKeyword(scanner_.word(), "texturefile")) {
      header_.textures.emplace_back(scanner_.restOfLine());
    }
    // Old versions of Blender wrote a comment without the keyword, so only data and damaged declarations,
    // which would shift every value after them, are taken amiss.
    if (keyword.find("property") != std::string_view::npos ||
        keyword.find("element") != std::string_view::npos) {
      scanner_.reject(quoted(keyword) +
                      " is no keyword: it may hold a character that only looks like a space");
    }
    if (isDigit(keyword[0]) || keyword[0] == '-') scanner_.reject("the header has no end_header");
  }

  void readFormat() {
    const std::string_view name = scanner_.word();
    if (isKeyword(name, "binary_little_endian")) {
      header_.format = PlyHeader::Format::LittleEndian;
    } else if (isKeyword(name, "binary_big_endian")) {
      header_.format = PlyHeader::Format::BigEndian;
    } else if (!isKeyword(name, "ascii")) {
      scanner_.reject("unknown format " + quoted(name));
    }
    hasFormat_ = true;
  }

  void readElement() {
    PlyElement& element = header_.elements.emplace_back();
    element.name = scanner_.word();
    const std::string_view count = scanner_.word();
    const char* const last = count.data() + count.size();
    const auto [end, error] = std::from_chars(count.data(), last, element.count);
    if (error != std::errc{} || end != last)
      scanner_.reject("expected a count of elements, not " + quoted(count));
  }

  void readProperty() {
    if (header_.elements.empty()) scanner_.reject("a property comes before the first element");
    PlyProperty& property = header_.elements.back().properties.emplace_back();
    std::string_view type = scanner_.word();
    if (isKeyword(type, "list")) {
      property.lengthType = typeNamed(scanner_.word());
      type = scanner_.word();
    }
    property.type = typeNamed(type);
    property.name = scanner_.word();
  }

  PlyType typeNamed(std::string_view name) {
    for (size_t type = 0; type < kTypeNames.size(); ++type) {
      if (isOneOf(name, kTypeNames[type])) return static_cast<PlyType>(type);
    }
    scanner_.reject("unknown property type " + quoted(name));
  }

  PlyHeader end() {
    if (!hasFormat_) scanner_.reject("the header has no format line");
    const char* at = scanner_.position();
    while (*at == ' ' || *at == '\t') ++at;
    header_.end = static_cast<uint64_t>(at - text_.begin);
    interpret(header_);
    return std::move(header_);
  }

  const TextChunk& text_;
  Scanner scanner_;
  PlyHeader header_;
  bool hasFormat_ = false;
};

}  // namespace

const PlyProperty* PlyElement::find(PlyRole role) const {
  const auto found = std::find_if(properties.begin(), properties.end(),
                                  [role](const PlyProperty& property) { return property.role == role; });
  return found == properties.end() ? nullptr : &*found;
}

const PlyElement* PlyHeader::vertices() const {
  const auto found = std::find_if(elements.begin(), elements.end(), [](const PlyElement& element) {
    return element.use == PlyElement::Use::Vertices;
  });
  return found == elements.end() ? nullptr : &*found;
}

void PlyHeader::setOrigin(const Coordinates& origin) {
  for (PlyElement& element : elements) {
    for (PlyProperty& property : element.properties) {
      if (property.role <= PlyRole::Z) property.origin = origin[static_cast<size_t>(property.role)];
    }
  }
}

std::string_view nameOf(PlyType type) {
  const std::string_view names = kTypeNames[static_cast<size_t>(type)];
  return names.substr(0, names.find(' '));
}

PlyHeader readPlyHeader(const Source& source) {
  for (size_t wanted = size_t{4} << 10; wanted <= kMaxHeaderBytes; wanted *= 16) {
    const TextChunk text = readFirstLines(source, wanted);
    if (std::optional<PlyHeader> header = HeaderParser(text).run()) {
      Buffer scratch;
      const TextStart start = detectEncoding(source.view(0, 4, scratch));
      if (header->format != PlyHeader::Format::Ascii && start.encoding != Encoding::Utf8) {
        fail(ErrorCode::InvalidPly, "the binary data was saved as UTF-16 text, which destroyed it");
      }
      header->end += start.offset;
      return std::move(*header);
    }
    if (wanted >= source.size())
      failAt({.offset = source.size()}, ErrorCode::Truncated, "the file is cut off within its header");
  }
  fail(ErrorCode::InvalidPly, "there is no end_header in the first ", kMaxHeaderBytes >> 20, " MiB");
}

}  // namespace meshlode::formats
