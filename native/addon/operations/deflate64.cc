#include "core/zip/deflate64.h"

#include "addon/operation.h"
#include "core/zip/crc32.h"

namespace meshlode::addon {
namespace {

const Operation inflate64("inflate64", [](const Value& request) -> Value {
  using deflate64::Cursor;
  const Bytes saved = request["cursor"].span<const uint8_t>();
  Cursor cursor = saved.size() == sizeof(Cursor) ? load<Cursor>(saved.data()) : Cursor{};
  const Bytes window = request["window"].span<const uint8_t>();
  const auto source = sourceOf(request["input"]);
  Buffer scratch;
  const Bytes input = source->view(0, source->size(), scratch);

  auto [bytes, consumed] =
      deflate64::inflate(cursor, input, request["isLastInput"].flag(), window, request["wanted"].count());
  const uint32_t crc =
      crc32(static_cast<uint32_t>(request["crc"].count()), bytes.bytes().subspan(window.size()));
  Buffer next(sizeof cursor);
  store(next.data(), cursor);
  return Value::object({{"bytes", std::move(bytes)},
                        {"consumed", consumed},
                        {"crc", crc},
                        {"cursor", std::move(next)},
                        {"isDone", cursor.stage == deflate64::Stage::Done}});
});

}  // namespace
}  // namespace meshlode::addon
