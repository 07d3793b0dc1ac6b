// Prepares a glTF's JSON for JavaScript, in one pass and at any size: checks the syntax, drops white space,
// leaves base64 payloads behind as byte ranges, and cuts the rest into pieces that each parse quickly.
#pragma once

#include <cstdint>
#include <vector>

#include "core/runtime/buffer.h"
#include "core/runtime/limits.h"
#include "core/runtime/source.h"

namespace meshlode::json {

struct Payload {
  uint64_t decodedBytes;
  // Its block bounds (see text/base64.h) start at this position of Scan::blockBounds.
  size_t firstBound;
};

struct Scan {
  // A piece is the JSON text `[path, part]`. The part repeats the containers that were open at the cut before
  // it, and continues the innermost; the path leads there, with a key for an object and null for an array:
  //   [[],{"nodes":[{"children":[1,2]}]}]   [["nodes",null,"children"],{"nodes":[{"children":[3]},{}]}]
  // Pieces end with a line feed, and come many to a block.
  std::vector<Buffer> blocks;
  // In the `uri` of a buffer, image or shader, "@N" after the comma stands for payload N.
  std::vector<Payload> payloads;
  std::vector<uint64_t> blockBounds;
  // Only for UTF-16: the text as UTF-8, to which the bounds then refer.
  Buffer transcoded;
};

Scan scan(const Source& source, const Limits& limits, size_t pieceBytes);

}  // namespace meshlode::json
