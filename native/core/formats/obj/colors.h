// The colours of OBJ vertices: numbers after a position, or the "#MRGB" comments of ZBrush's polypaint.
#pragma once

#include "core/formats/obj/chunk.h"

namespace meshlode::formats {

// What few files have, gathered from the chunks in order.
class RareColors {
 public:
  void add(const ObjChunk& chunk, size_t firstVertex);
  [[nodiscard]] uint64_t bytes() const { return 4 * (alphas_.size() + polypaint_.size()); }

  // Joins them with the soup's colours, and makes all linear.
  void finish(Soup& soup, Model& model) const;

 private:
  void paint(Soup& soup, Model& model) const;

  // Up to the last vertex that has one.
  List<float> alphas_;
  List<uint32_t> polypaint_;
};

}  // namespace meshlode::formats
