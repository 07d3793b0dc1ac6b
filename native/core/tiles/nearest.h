// The nearest element to a point: a tree of boxes, sorted along a Morton curve (Lauterbach et al., 2009).
#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/mesh/topology.h"
#include "core/tiles/patch.h"

namespace meshlode::tiles {

// The shares of b and c in the point of the triangle that is nearest to p (Ericson, 2005, section 5.1.5).
std::array<double, 2> nearestShares(Vec3 p, Vec3 a, Vec3 b, Vec3 c);

class NearestTree {
 public:
  struct Element {
    std::array<float, 9> corners;
    uint32_t patch;
    uint32_t number;

    // From an origin of the tree's own.
    [[nodiscard]] Vec3 corner(size_t k) const {
      return {corners[3 * k], corners[3 * k + 1], corners[3 * k + 2]};
    }
  };

  struct Hit {
    // kNone if nothing was found.
    uint32_t element = mesh::kNone;
    double squared = INFINITY;
    std::array<double, 2> shares{};
  };

  struct Query {
    Vec3 point;
    // The search ends at the first element that is this near, squared.
    double enough = 0;
    // If it is not zero, triangles that face against it are passed over.
    Vec3 facing{};
  };

  explicit NearestTree(std::span<const Patch* const> patches);

  [[nodiscard]] size_t size() const { return elements_.size(); }
  const Element& operator[](uint32_t element) const { return elements_[element]; }

  // The nearest element that beats `best`, or else `best`.
  [[nodiscard]] Hit search(const Query& query, Hit best) const;
  // A guess that is far quicker: from an element nearby, which may be kNone, it steps across edges to the
  // triangle that the point lies over (Devillers et al., 2002).
  [[nodiscard]] Hit walk(const Query& query, uint32_t element) const;

 private:
  struct Node {
    std::array<float, 3> min;
    std::array<float, 3> max;
    // A leaf has `count` elements from `first`. Otherwise `first` is the first of two children.
    uint32_t first;
    uint32_t count;
  };

  void build(uint32_t node, std::span<const uint64_t> keys, uint32_t first, uint32_t end);
  void linkNeighbours();
  [[nodiscard]] Hit hitOn(const Query& query, uint32_t element, std::array<double, 2> shares) const;

  Vec3 origin_;
  Array<Element> elements_;
  // For each corner, the element beyond the opposite edge, or kNone.
  Array<uint32_t> beyond_;
  Array<Node> nodes_;
  uint32_t nodeCount_ = 1;
};

}  // namespace meshlode::tiles
