// The geometry of a tile while it is made: patches in world space, with positions on one grid of integers, so
// that tiles which meet agree to the last bit however large the scene is.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/mesh/groups.h"
#include "core/simplify/surface.h"

namespace meshlode::tiles {

using mesh::Vec3;
using simplify::Role;

// Points, lines or triangles of one kind: a material and a set of attributes.
struct Patch {
  uint32_t kind = 0;
  // Corners for each element.
  size_t arity = 3;
  std::span<const uint32_t> corners;
  // The first holds the positions, as three uint32.
  std::vector<simplify::Stream> streams;
  // What the views point into, unless they borrow.
  std::vector<Buffer> storage;

  [[nodiscard]] size_t vertexCount() const { return streams[0].data.count; }
  [[nodiscard]] size_t elementCount() const { return corners.size() / arity; }
  [[nodiscard]] Vec3 position(size_t vertex) const {
    const uint32_t* const at = reinterpret_cast<const uint32_t*>(streams[0].data.data) + 3 * vertex;
    return {static_cast<double>(at[0]), static_cast<double>(at[1]), static_cast<double>(at[2])};
  }
  // A point or a line repeats its last corner.
  [[nodiscard]] uint32_t corner(size_t element, size_t k) const {
    return corners[arity * element + std::min(k, arity - 1)];
  }
  [[nodiscard]] Vec3 centre(size_t element) const {
    return (position(corner(element, 0)) + position(corner(element, 1)) + position(corner(element, 2))) *
           (1.0 / 3);
  }
  // As areaNormal gives it.
  [[nodiscard]] Vec3 face(size_t element) const {
    return areaNormal(position(corner(element, 0)), position(corner(element, 1)),
                      position(corner(element, 2)));
  }

  void setCorners(Array<uint32_t> values);
  // The elements keep the stream's type.
  void setStream(size_t stream, Buffer values);
};

// Makes one patch of several that are alike. Each is shown to it twice, so they need not be in memory
// together.
class Joiner {
 public:
  void reserve(const Patch& part);
  // That the reserved parts will take.
  [[nodiscard]] uint64_t bytes() const;
  // Once all are reserved.
  void append(const Patch& part);
  // Its storage is a buffer for each stream, and then the corners.
  Patch finish() &&;

 private:
  Patch joined_;
  Array<uint32_t> corners_;
  size_t vertexRoom_ = 0;
  size_t cornerRoom_ = 0;
  size_t vertices_ = 0;
  size_t cornerCount_ = 0;
};

// A position that must stay while the tiles that share it are apart. Where an element has a corner in another
// cell, both cells get a pin there, with opposite charges, which cancel in the first tile that holds both.
struct Pin {
  std::array<uint32_t, 3> position;
  uint32_t charge;

  [[nodiscard]] Vec3 point() const {
    return {static_cast<double>(position[0]), static_cast<double>(position[1]),
            static_cast<double>(position[2])};
  }
};

// For a point that is on the grid.
inline std::array<uint32_t, 3> gridPoint(Vec3 point) {
  return {static_cast<uint32_t>(point.x), static_cast<uint32_t>(point.y), static_cast<uint32_t>(point.z)};
}

struct Content {
  std::vector<Patch> patches;
  std::vector<Pin> pins;

  [[nodiscard]] size_t elementCount() const;
  [[nodiscard]] mesh::Box bounds() const;
};

// The bytes of several contents, one after another, are those of their sum.
Buffer serialize(const Content& content);

// Checks the bytes, borrows them, and adds what they hold.
void deserialize(Bytes bytes, Content& into);

// A patch like `source`, with these of its vertices and no corners yet.
Patch pickVertices(const Patch& source, std::span<const uint32_t> picks);

// A patch with these corners of `source`, and only their vertices.
Patch pickCorners(const Patch& source, Array<uint32_t> corners);

// One patch for each kind, in rising order.
std::vector<Patch> joinKinds(std::vector<Patch> patches);

// The group of each corner's vertex.
Array<uint32_t> renumbered(std::span<const uint32_t> corners, const mesh::Groups& vertices);

// Merges equal vertices.
void weld(Patch& patch);

// The numbers from 0.
Array<uint32_t> sequence(size_t count);

}  // namespace meshlode::tiles
