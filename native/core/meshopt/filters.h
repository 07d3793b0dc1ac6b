// The filters, which turn decoded elements into their final form.
#pragma once

#include "core/meshopt/decode.h"

namespace meshlode::meshopt {

// Works in place, on a multiple of four elements whose stride suits the filter.
void applyFilter(Filter filter, size_t stride, MutableBytes elements);

}  // namespace meshlode::meshopt
