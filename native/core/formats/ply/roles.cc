#include "core/formats/ply/roles.h"

#include <algorithm>

#include "core/formats/ply/columns.h"
#include "core/formats/ply/splats.h"
#include "core/text/scanner.h"

namespace meshlode::formats {
namespace {

using Use = PlyElement::Use;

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

// A colour on textured faces is a leftover of some editor, and would darken the texture.
void assignRoles(PlyElement& element, bool isTextured) {
  for (const RoleName& known : kRoles) {
    const bool isColor = known.role >= PlyRole::Red && known.role <= PlyRole::Alpha;
    if (known.use != element.use && !(isColor && element.joinsVertices() && !isTextured)) continue;
    size_t wanted = known.role == PlyRole::Endpoint ? 2 : 1;
    for (PlyProperty& property : element.properties) {
      if (wanted == 0 || known.isList != property.lengthType.has_value()) continue;
      if (!isOneOf(property.name, known.names)) continue;
      property.role = known.role;
      --wanted;
    }
  }
  requireAll(element, PlyRole::NormalX, PlyRole::NormalZ, PlyRole::NormalZ);
  requireAll(element, PlyRole::U, PlyRole::V, PlyRole::V);
  requireAll(element, PlyRole::Red, PlyRole::Blue, PlyRole::Alpha);
  if ((element.use == Use::Faces || element.use == Use::Strips) &&
      element.find(PlyRole::Corners) == nullptr) {
    fail(ErrorCode::InvalidPly, "the element ", quoted(element.name), " lacks the list vertex_indices");
  }
  if (element.use == Use::Edges && element.find(PlyRole::Endpoint) == nullptr) element.use = Use::None;
}

std::string listUnused(const PlyHeader& header) {
  std::string unused;
  const auto leaveOut = [&unused](const std::string& what) {
    if (unused.size() < 200) unused += (unused.empty() ? "" : ", ") + quoted(what);
  };
  for (const PlyElement& element : header.elements) {
    if (element.use == Use::None) leaveOut(element.name);
    for (const PlyProperty& property : element.properties) {
      if (element.use != Use::None && property.role == PlyRole::Unused)
        leaveOut(element.name + "." + property.name);
    }
  }
  return unused;
}

}  // namespace

void interpret(PlyHeader& header) {
  std::erase_if(header.elements, [](const PlyElement& element) { return element.count == 0; });
  PlyElement* vertices = nullptr;
  for (PlyElement& element : header.elements) {
    if (vertices == nullptr && isOneOf(element.name, "vertex vertices")) {
      vertices = &element;
      element.use = Use::Vertices;
    }
    if (isOneOf(element.name, "face faces")) element.use = Use::Faces;
    if (isOneOf(element.name, "tristrips")) element.use = Use::Strips;
    if (isOneOf(element.name, "edge")) element.use = Use::Edges;
    assignRoles(element, !header.textures.empty());
  }
  if (vertices != nullptr) {
    findSplats(header, *vertices);
    // Without z, the model is flat.
    if (header.splats != PlyHeader::Splats::Packed &&
        (vertices->find(PlyRole::X) == nullptr || vertices->find(PlyRole::Y) == nullptr)) {
      fail(ErrorCode::InvalidPly, "the vertices lack the properties x and y");
    }
    addCustomColumns(header, *vertices);
  }
  header.unused = listUnused(header);
  std::erase_if(header.elements, [](const PlyElement& element) { return element.properties.empty(); });
}

}  // namespace meshlode::formats
