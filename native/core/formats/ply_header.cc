#include "core/formats/ply_header.h"

#include <algorithm>
#include <charconv>

#include "core/text/scanner.h"

namespace meshlode::formats {
namespace {

using Use = PlyElement::Use;

constexpr size_t kMaxHeaderBytes = size_t{1} << 20;

// `names` are separated by spaces.
bool isOneOf(std::string_view word, std::string_view names) {
  for (size_t start = 0; start < names.size();) {
    const size_t end = std::min(names.find(' ', start), names.size());
    if (isKeyword(word, names.substr(start, end - start))) return true;
    start = end + 1;
  }
  return false;
}

struct TypeName {
  std::string_view names;
  ComponentType type;
};

constexpr std::array<TypeName, 8> kTypes{{
    {"char int8", ComponentType::Int8},
    {"uchar uint8", ComponentType::Uint8},
    {"short int16", ComponentType::Int16},
    {"ushort uint16", ComponentType::Uint16},
    {"int int32", ComponentType::Int32},
    {"uint uint32", ComponentType::Uint32},
    {"float float32", ComponentType::Float32},
    {"double float64", ComponentType::Float64},
}};

struct RoleName {
  Use use;
  bool isList;
  std::string_view names;
  PlyRole role;
};

constexpr std::array<RoleName, 17> kRoles{{
    {Use::Vertices, false, "x px posx", PlyRole::X},
    {Use::Vertices, false, "y py posy", PlyRole::Y},
    {Use::Vertices, false, "z pz posz", PlyRole::Z},
    {Use::Vertices, false, "nx normal_x normalx", PlyRole::NormalX},
    {Use::Vertices, false, "ny normal_y normaly", PlyRole::NormalY},
    {Use::Vertices, false, "nz normal_z normalz", PlyRole::NormalZ},
    {Use::Vertices, false, "s u texture_s texture_u tx", PlyRole::U},
    {Use::Vertices, false, "t v texture_t texture_v ty", PlyRole::V},
    {Use::Vertices, false, "red r diffuse_red diffuse_r", PlyRole::Red},
    {Use::Vertices, false, "green g diffuse_green diffuse_g", PlyRole::Green},
    {Use::Vertices, false, "blue b diffuse_blue diffuse_b", PlyRole::Blue},
    {Use::Vertices, false, "alpha a diffuse_alpha", PlyRole::Alpha},
    {Use::Faces, true, "vertex_indices vertex_index", PlyRole::Corners},
    {Use::Faces, true, "texcoord", PlyRole::CornerUvs},
    {Use::Faces, false, "texnumber", PlyRole::Texture},
    {Use::Strips, true, "vertex_indices vertex_index", PlyRole::Corners},
    {Use::Edges, false, "vertex1 vertex2", PlyRole::Endpoint},
}};

// Takes back a set of roles, such as the three of a normal, that the element has only in part.
void requireAll(PlyElement& element, PlyRole first, PlyRole last, PlyRole lastOptional) {
  bool whole = true;
  for (auto role = static_cast<int>(first); role <= static_cast<int>(last); ++role) {
    whole = whole && element.find(static_cast<PlyRole>(role)) != nullptr;
  }
  for (PlyProperty& property : element.properties) {
    if (!whole && property.role >= first && property.role <= lastOptional) property.role = PlyRole::Unused;
  }
}

void assignRoles(PlyElement& element) {
  for (const RoleName& known : kRoles) {
    size_t wanted = known.role == PlyRole::Endpoint ? 2 : 1;
    for (PlyProperty& property : element.properties) {
      if (wanted == 0 || known.use != element.use || known.isList != property.lengthType.has_value())
        continue;
      if (!isOneOf(property.name, known.names)) continue;
      property.role = known.role;
      --wanted;
    }
  }
  requireAll(element, PlyRole::NormalX, PlyRole::NormalZ, PlyRole::NormalZ);
  requireAll(element, PlyRole::U, PlyRole::V, PlyRole::V);
  requireAll(element, PlyRole::Red, PlyRole::Blue, PlyRole::Alpha);

  // Without z, the model is flat.
  if (element.use == Use::Vertices &&
      (element.find(PlyRole::X) == nullptr || element.find(PlyRole::Y) == nullptr)) {
    fail(ErrorCode::InvalidPly, "the vertices lack the properties x and y");
  }
  if ((element.use == Use::Faces || element.use == Use::Strips) &&
      element.find(PlyRole::Corners) == nullptr) {
    fail(ErrorCode::InvalidPly, "the element ", quoted(element.name), " lacks the list vertex_indices");
  }
  if (element.use == Use::Edges && element.find(PlyRole::Endpoint) == nullptr) element.use = Use::None;
}

void interpret(PlyHeader& header, Model& model) {
  std::erase_if(header.elements, [](const PlyElement& element) { return element.count == 0; });
  bool hasVertices = false;
  std::string unused;
  const auto leaveOut = [&unused](const std::string& what) {
    if (unused.size() < 200) unused += (unused.empty() ? "" : ", ") + quoted(what);
  };
  for (PlyElement& element : header.elements) {
    if (isOneOf(element.name, "vertex vertices") && !std::exchange(hasVertices, true))
      element.use = Use::Vertices;
    if (isOneOf(element.name, "face faces")) element.use = Use::Faces;
    if (isOneOf(element.name, "tristrips")) element.use = Use::Strips;
    if (isOneOf(element.name, "edge")) element.use = Use::Edges;
    assignRoles(element);
    if (element.use == Use::None) leaveOut(element.name);
    for (const PlyProperty& property : element.properties) {
      if (element.use != Use::None && property.role == PlyRole::Unused)
        leaveOut(element.name + "." + property.name);
    }
  }
  std::erase_if(header.elements, [](const PlyElement& element) { return element.properties.empty(); });
  if (!unused.empty()) model.warn("UNUSED_DATA", "elements and properties that are left out: " + unused);
}

class HeaderParser {
 public:
  HeaderParser(const TextChunk& text, Model& model)
      : text_(text), scanner_(text, ErrorCode::InvalidPly), model_(model) {}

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
      textures_.push_back(scanner_.restOfLine());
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

  ComponentType typeNamed(std::string_view name) {
    for (const TypeName& known : kTypes) {
      if (isOneOf(name, known.names)) return known.type;
    }
    scanner_.reject("unknown property type " + quoted(name));
  }

  PlyHeader end() {
    if (!hasFormat_) scanner_.reject("the header has no format line");
    const char* at = scanner_.position();
    while (*at == ' ' || *at == '\t') ++at;
    header_.end = static_cast<uint64_t>(at - text_.begin);
    for (const std::string_view name : textures_) model_.references.push_back(model_.addName(name));
    interpret(header_, model_);
    return std::move(header_);
  }

  const TextChunk& text_;
  Scanner scanner_;
  Model& model_;
  PlyHeader header_;
  std::vector<std::string_view> textures_;
  bool hasFormat_ = false;
};

}  // namespace

const PlyProperty* PlyElement::find(PlyRole role) const {
  const auto found = std::find_if(properties.begin(), properties.end(),
                                  [role](const PlyProperty& property) { return property.role == role; });
  return found == properties.end() ? nullptr : &*found;
}

PlyHeader readPlyHeader(const Source& source, Model& model) {
  for (size_t wanted = size_t{4} << 10; wanted <= kMaxHeaderBytes; wanted *= 16) {
    Buffer head(std::min<uint64_t>(wanted, source.size()));
    source.read(0, head.bytes());
    const bool isWhole = head.size() == source.size();
    TextChunk text = decodeText(head.bytes());
    if (!isWhole && text.unterminated) {
      // The line that our read cut short is not the file's fault.
      for (--text.end; text.end > text.begin && !isLineBreak(text.end[-1]);) --text.end;
      text.unterminated = false;
    }
    if (std::optional<PlyHeader> header = HeaderParser(text, model).run()) {
      const TextStart start = detectEncoding(head.bytes());
      if (header->format != PlyHeader::Format::Ascii && start.encoding != Encoding::Utf8) {
        fail(ErrorCode::InvalidPly, "the binary data was saved as UTF-16 text, which destroyed it");
      }
      header->end += start.offset;
      return std::move(*header);
    }
    if (isWhole)
      failAt({.offset = source.size()}, ErrorCode::Truncated, "the file is cut off within its header");
  }
  fail(ErrorCode::InvalidPly, "there is no end_header in the first ", kMaxHeaderBytes >> 20, " MiB");
}

}  // namespace meshlode::formats
