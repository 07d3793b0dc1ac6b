#include "core/json/scan.h"

#include <string>
#include <string_view>

#include "core/json/tokens.h"
#include "core/text/base64.h"
#include "core/text/encoding.h"

namespace meshlode::json {
namespace {

// V8 throws on longer strings, and aborts or crawls on larger containers.
constexpr uint64_t kLongestPiece = 500'000'000;
constexpr size_t kMostElements = size_t{1} << 25;
constexpr size_t kMostKeys = size_t{1} << 21;

constexpr size_t kPiecesPerBlock = 64;
constexpr size_t kLongestUriHeader = 512;

bool equalsIgnoringCase(std::string_view text, std::string_view lowerCase) {
  return std::equal(text.begin(), text.end(), lowerCase.begin(), lowerCase.end(),
                    [](char a, char b) { return (a >= 'A' && a <= 'Z' ? a | 0x20 : a) == b; });
}

// The length of `"data:…;base64,` at the start of the text, or 0.
size_t base64HeaderLength(Bytes bytes) {
  constexpr std::string_view kStart = "\"data:";
  constexpr std::string_view kEnd = ";base64";
  const std::string_view text(reinterpret_cast<const char*>(bytes.data()),
                              std::min(bytes.size(), kLongestUriHeader));
  if (!equalsIgnoringCase(text.substr(0, kStart.size()), kStart)) return 0;
  size_t comma = kStart.size();
  for (; comma < text.size() && text[comma] != ','; ++comma) {
    const bool isOddEscape = text[comma] == '\\' && text.substr(comma + 1, 1) != "/";
    if (isOddEscape || text[comma] == '"' || static_cast<uint8_t>(text[comma]) < ' ') return 0;
  }
  if (comma == text.size() || comma < kEnd.size()) return 0;
  return equalsIgnoringCase(text.substr(comma - kEnd.size(), kEnd.size()), kEnd) ? comma + 1 : 0;
}

class Scanner {
 public:
  Scanner(const Source& source, uint64_t offset, const Limits& limits, size_t pieceBytes)
      : cursor_(source, offset), limits_(limits), pieceBytes_(pieceBytes), cutAt_(pieceBytes) {
    cursor_.setLongestKept(std::min(kLongestPiece, limits.maxJsonBytes));
    cursor_.kept() = "[[],";
  }

  Scan run() && {
    do {
      while (startValue()) {
      }
    } while (moveToNextMember());
    if (dropSpace(cursor_) != Cursor::kEnd) failExpecting(cursor_, "the end of the text");
    finishPiece();
    finishBlock();
    return std::move(result_);
  }

 private:
  struct Container {
    bool isObject;
    size_t members = 0;
    // Where the current member's key, with its quotes, is in the kept text.
    size_t keyOffset = 0;
    size_t keyLength = 0;

    [[nodiscard]] char opener() const { return isObject ? '{' : '['; }
    [[nodiscard]] char closer() const { return isObject ? '}' : ']'; }
  };

  // Returns true if it entered a container, and stands before the value of its first member.
  bool startValue() {
    const int first = dropSpace(cursor_);
    if (first == '"') {
      if (!atResourceUri() || !takePayload()) keepString(cursor_);
      return false;
    }
    if (first != '{' && first != '[') {
      keepScalar(cursor_);
      return false;
    }
    if (open_.size() >= limits_.maxJsonDepth) {
      failAt({.offset = cursor_.offset()}, ErrorCode::LimitExceeded,
             "the JSON nests deeper than limits.maxJsonDepth (", limits_.maxJsonDepth, ")");
    }
    cursor_.keep();
    const Container container{.isObject = first == '{'};
    if (dropSpace(cursor_) == container.closer()) {
      cursor_.keep();
      return false;
    }
    open_.push_back(container);
    startMember();
    return true;
  }

  // After a value. Returns false once the outermost container is closed.
  bool moveToNextMember() {
    for (; !open_.empty(); open_.pop_back(), cursor_.keep()) {
      const int next = dropSpace(cursor_);
      if (next == open_.back().closer()) continue;
      if (next != ',') failExpecting(cursor_, open_.back().isObject ? "',' or '}'" : "',' or ']'");
      if (cursor_.keptSize() >= cutAt_) {
        cut();
      } else {
        cursor_.keep();
      }
      startMember();
      return true;
    }
    return false;
  }

  void startMember() {
    Container& container = open_.back();
    const size_t most = container.isObject ? kMostKeys : kMostElements;
    if (++container.members > most) {
      failAt({.offset = cursor_.offset()}, ErrorCode::LimitExceeded, "a JSON array or object has more than ",
             most, " members");
    }
    if (!container.isObject) return;
    if (dropSpace(cursor_) != '"') failExpecting(cursor_, "a property name in quotes");
    container.keyOffset = cursor_.keptSize();
    keepString(cursor_);
    container.keyLength = cursor_.keptSize() - container.keyOffset;
    if (dropSpace(cursor_) != ':') failExpecting(cursor_, "':'");
    cursor_.keep();
  }

  std::string_view keyOf(const Container& container) {
    return std::string_view(cursor_.kept()).substr(container.keyOffset, container.keyLength);
  }

  bool atResourceUri() {
    constexpr std::string_view kUri = "\"uri\"";
    if (open_.size() != 3 || open_[2].keyLength != kUri.size() || keyOf(open_[2]) != kUri) return false;
    const std::string_view collection = keyOf(open_[0]);
    return collection == "\"buffers\"" || collection == "\"images\"" || collection == "\"shaders\"";
  }

  // Returns false, without moving, if the string ahead is no base64 data URI.
  bool takePayload() {
    const size_t headerLength = base64HeaderLength(cursor_.ahead(kLongestUriHeader));
    if (headerLength == 0) return false;
    cursor_.keep(headerLength);
    cursor_.kept() += describe('@', result_.payloads.size());
    const size_t firstBound = result_.blockBounds.size();
    result_.payloads.push_back({dropDigits() * 3 / 4, firstBound});
    cursor_.keep();
    return true;
  }

  // Up to the closing quote, noting where each block starts and the last one ends. Returns their number.
  uint64_t dropDigits() {
    uint64_t digits = 0;
    for (;;) {
      const Bytes text = cursor_.ahead(base64::kLongestCharacter);
      if (text.empty()) failExpecting(cursor_, "the closing quote of the data URI");
      if (text[0] == '"') break;
      const size_t inBlock = digits % base64::kBlockDigits;
      const size_t plain =
          base64::plainLength(text.first(std::min(text.size(), base64::kBlockDigits - inBlock)));
      const base64::Character character =
          plain == 0 ? base64::firstCharacter(text) : base64::Character{text[0], plain};
      if (!character.isFiller()) {
        if (inBlock == 0) result_.blockBounds.push_back(cursor_.offset());
        digits += std::max<size_t>(plain, 1);
      }
      cursor_.drop(character.length);
    }
    result_.blockBounds.push_back(cursor_.offset());
    return digits;
  }

  // At a comma: ends this piece, and starts the next inside the same containers.
  void cut() {
    cursor_.drop(1);
    const std::span<Container> outer = std::span(open_).first(open_.size() - 1);
    std::string next = "[[";
    for (const Container& container : outer) {
      if (&container != outer.data()) next += ',';
      next += container.isObject ? keyOf(container) : "null";
    }
    next += "],";
    for (Container& container : outer) {
      next += container.opener();
      if (!container.isObject) continue;
      const size_t keyOffset = next.size();
      next.append(keyOf(container)) += ':';
      container.keyOffset = keyOffset;
    }
    next += open_.back().opener();

    finishPiece();
    // Long keys are repeated in every piece; making pieces longer than them keeps the total linear.
    cutAt_ = 2 * next.size() + pieceBytes_;
    cursor_.kept().assign(next);
  }

  void finishPiece() {
    std::string& text = cursor_.kept();
    for (auto container = open_.rbegin(); container != open_.rend(); ++container) text += container->closer();
    text += "]\n";
    totalBytes_ += text.size();
    if (totalBytes_ > limits_.maxJsonBytes) {
      fail(ErrorCode::LimitExceeded, "the JSON is larger than limits.maxJsonBytes (", limits_.maxJsonBytes,
           ")");
    }
    if (text.size() > block_.size() - blockBytes_) {
      finishBlock();
      block_ = Buffer(open_.empty() ? text.size() : std::max(text.size(), kPiecesPerBlock * pieceBytes_));
    }
    std::memcpy(block_.data() + blockBytes_, text.data(), text.size());
    blockBytes_ += text.size();
  }

  void finishBlock() {
    block_.shrink(std::exchange(blockBytes_, 0));
    if (block_.size() != 0) result_.blocks.push_back(std::move(block_));
  }

  Cursor cursor_;
  const Limits& limits_;
  const size_t pieceBytes_;
  size_t cutAt_;
  uint64_t totalBytes_ = 0;
  std::vector<Container> open_;
  Buffer block_;
  size_t blockBytes_ = 0;
  Scan result_;
};

Buffer transcode(const Source& source, TextStart start, const Limits& limits) {
  constexpr uint64_t kChunkBytes = uint64_t{1} << 20;
  if (source.size() / 2 > limits.maxJsonBytes) {
    fail(ErrorCode::LimitExceeded, "the UTF-16 JSON is larger than limits.maxJsonBytes (",
         limits.maxJsonBytes, ")");
  }
  Buffer text(source.size() / 2 * 3);
  Buffer scratch;
  size_t written = 0;
  for (uint64_t offset = start.offset; offset < source.size();) {
    checkpoint();
    const Bytes chunk = source.view(offset, std::min(kChunkBytes, source.size() - offset), scratch);
    const bool isLast = offset + chunk.size() == source.size();
    const Transcoded done = utf16ToUtf8(chunk, start.encoding, isLast, text.bytes().subspan(written));
    offset += done.read;
    written += done.written;
  }
  text.shrink(written);
  return text;
}

}  // namespace

Scan scan(const Source& source, const Limits& limits, size_t pieceBytes) {
  Buffer head;
  const TextStart start = detectEncoding(source.view(0, std::min<uint64_t>(4, source.size()), head));
  if (start.encoding == Encoding::Utf8) return Scanner(source, start.offset, limits, pieceBytes).run();

  Buffer text = transcode(source, start, limits);
  const MemorySource utf8(text.bytes());
  Scan result = Scanner(utf8, 0, limits, pieceBytes).run();
  if (!result.payloads.empty()) result.transcoded = std::move(text);
  return result;
}

}  // namespace meshlode::json
