{
  "targets": [
    {
      "target_name": "meshlode",
      "sources": ["<!@(node scripts/sources.cjs native/core native/addon)"],
      "include_dirs": ["native", "<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": ["NAPI_VERSION=8", "NAPI_CPP_EXCEPTIONS", "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS"],
      "cflags!": ["-Wno-unused-parameter"],
      "cflags_cc!": ["-fno-exceptions", "-std=gnu++17"],
      # No fused multiply-add: results must be the same on every processor.
      "cflags_cc": ["-std=c++20", "-fvisibility=hidden", "-ffp-contract=off", "-fno-math-errno"],
      # Pool threads outlive a worker thread that loaded the addon, so it must stay mapped.
      "ldflags": ["-Wl,-z,nodelete"],
      "xcode_settings": {
        "CLANG_CXX_LANGUAGE_STANDARD": "c++20",
        "GCC_ENABLE_CPP_EXCEPTIONS": "YES",
        "GCC_SYMBOLS_PRIVATE_EXTERN": "YES",
        "MACOSX_DEPLOYMENT_TARGET": "13.3",
        "OTHER_CFLAGS": ["-ffp-contract=off"]
      },
      "msvs_settings": {
        "VCCLCompilerTool": {"ExceptionHandling": 1, "AdditionalOptions": ["/std:c++20", "/utf-8"]}
      },
      "conditions": [["OS=='win'", {"defines": ["NOMINMAX"], "defines!": ["_HAS_EXCEPTIONS=0"]}]]
    }
  ]
}
