#include "core/draco/header.h"

#include <string_view>

namespace meshlode::draco {
namespace {

std::string_view textOf(Bytes bytes) { return {reinterpret_cast<const char*>(bytes.data()), bytes.size()}; }

// Returns the value of the entry called "name".
Bytes readEntries(Reader& reader) {
  Bytes name;
  for (uint32_t left = reader.varint(); left != 0; --left) {
    const Bytes key = reader.bytes(reader.byte());
    const Bytes value = reader.block();
    if (textOf(key) == code::kNameKey) name = value;
  }
  return name;
}

// Nested elements are only skipped, so a count of those to come takes the place of recursion.
Bytes readElement(Reader& reader) {
  const Bytes name = readEntries(reader);
  for (uint64_t pending = reader.varint(); pending != 0; --pending) {
    reader.require(pending);
    reader.bytes(reader.byte());
    readEntries(reader);
    pending += reader.varint();
  }
  return name;
}

std::vector<Header::AttributeName> readMetadata(Reader& reader) {
  std::vector<Header::AttributeName> names;
  for (uint32_t left = reader.varint(); left != 0; --left) {
    const uint32_t id = reader.varint();
    const Bytes name = readElement(reader);
    if (!name.empty()) names.push_back({id, name});
  }
  readElement(reader);
  std::stable_sort(names.begin(), names.end(), [](const auto& a, const auto& b) { return a.id < b.id; });
  return names;
}

}  // namespace

Header Header::read(Reader& reader) {
  if (!textOf(reader.rest()).starts_with(code::kMagic)) invalid("it does not start with \"DRACO\"");
  reader.bytes(code::kMagic.size());
  const unsigned major = reader.byte();
  const unsigned minor = reader.byte();
  const uint8_t geometry = reader.byte();
  const uint8_t method = reader.byte();
  const auto flags = reader.fixed<uint16_t>();
  if (geometry > 1) invalid("unknown kind of geometry ", geometry);
  const bool isMesh = geometry == 1;

  // 2.3 changed only kd-tree point clouds.
  const unsigned version = major << 8 | minor;
  if (major == 0 || version > (isMesh ? 0x202U : 0x203U)) {
    fail(ErrorCode::UnsupportedVersion, "unknown Draco bitstream version ", major, ".", minor);
  }
  if (method > 1) invalid("unknown encoding method ", method);
  if (version < 0x202) unsupported("bitstream version ", major, ".", minor);
  if (!isMesh && method == 1) unsupported("a kd-tree point cloud");

  Header header;
  if (isMesh) header.encoding = method == 1 ? Encoding::Edgebreaker : Encoding::SequentialMesh;
  if ((flags & code::kHasMetadata) != 0) header.names = readMetadata(reader);
  return header;
}

std::string Header::nameOf(uint32_t attributeId) const {
  constexpr size_t kLongestName = 255;
  const auto found = std::lower_bound(names.begin(), names.end(), attributeId,
                                      [](const AttributeName& name, uint32_t id) { return name.id < id; });
  if (found == names.end() || found->id != attributeId) return {};
  return std::string(textOf(found->text).substr(0, kLongestName));
}

}  // namespace meshlode::draco
