// The textures of one tile. A leaf copies the texels that it uses. A coarser tile gets new charts, whatever
// its children's were, and paints them from its children's atlases.
#pragma once

#include <span>
#include <vector>

#include "core/tiles/kinds.h"
#include "core/tiles/packing.h"

namespace meshlode::tiles {

using Rgba = std::array<uint8_t, 4>;

struct Atlas {
  Extent extent;
  // One image for each of the kind's.
  std::vector<Array<Rgba>> layers;
  // For a painted one, the side of a texel in steps of the grid.
  double texelSize = 0;
};

struct Textured {
  // Its UVs lead into the atlas.
  Patch patch;
  Atlas atlas;
};

// The patches of one family as one. `texels` is the file of all decoded images.
Textured cutAtlas(std::vector<Patch> patches, const Kinds& kinds, const Source& texels, uint64_t mostTexels);

// A patch of a child, and its atlas.
struct Original {
  const Patch* patch = nullptr;
  Extent extent;
  std::vector<std::span<const Rgba>> layers;
};

struct Painting {
  // About how large the atlas should be.
  double texels = 0;
  // How far the originals can be from the patch, in steps of the grid.
  double distance = 0;
  uint64_t mostTexels = 0;
};

// Each corner of `loose` has a vertex of its own.
Textured paintAtlas(Patch loose, const Kind& kind, std::span<const Original> originals,
                    const Painting& painting);

// Gives each texel that is not set the colour of those that are, near it, so that filters and codecs mix in
// nothing foreign: the pull-push algorithm of Gortler et al., 1996.
void fillGaps(std::span<Rgba> image, std::span<const uint8_t> isSet, Extent extent);

// `points` are in the coordinates of each vertex's chart.
void setAtlasUvs(Patch& patch, size_t uvStream, std::span<const Vec3> points,
                 std::span<const uint32_t> chartOf, std::span<const Chart> charts, Extent extent);

}  // namespace meshlode::tiles
