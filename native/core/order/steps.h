// Judges an order by a sample of the steps from each vertex to the next, which are what meshopt stores.
#pragma once

#include "core/order/order.h"

namespace meshlode::order {

struct Steps {
  // The mean bits of a step, but for a constant that is the same for every order of the mesh.
  double bits = 0;
  // The mesh is a grid, whose rows are short or do not run along its shortest edges.
  bool hasPoorRows = false;
};

// For an order from inSpirals. Says nothing of a mesh that is too small for a sample to save time.
Steps sampleSteps(const Order& order, const mesh::Attribute& positions);

}  // namespace meshlode::order
