// What the operations on cells and on tiles both read and reply. The other side is lib/native/cells.ts.
#pragma once

#include "addon/value.h"
#include "core/tiles/kinds.h"

namespace meshlode::addon {

mesh::Vec3 pointOf(const Value& point);
Value boxValue(const mesh::Box& box);
tiles::Kinds kindsOf(const Value& kinds);

// It borrows from the request.
tiles::Content contentOf(const Value& bytes);

}  // namespace meshlode::addon
