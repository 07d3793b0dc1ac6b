// Stands in for libFuzzer where there is none, as on arm64 under emulation: runs a fuzz target on each file
// named.
#include <cstdint>
#include <cstdio>
#include <memory>
#include <span>
#include <vector>

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size);

int main(int argc, char** argv) {
  for (const char* const path : std::span(argv + 1, argv + argc)) {
    const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path, "rb"), std::fclose);
    if (!file) return 1;
    std::vector<uint8_t> bytes;
    for (int byte = std::fgetc(file.get()); byte != EOF; byte = std::fgetc(file.get()))
      bytes.push_back(static_cast<uint8_t>(byte));
    LLVMFuzzerTestOneInput(bytes.data(), bytes.size());
  }
  std::printf("%s: %d inputs\n", argv[0], argc - 1);
  return argc > 1 ? 0 : 1;
}
