cmake_minimum_required(VERSION 3.20)
project(meshlode LANGUAGES C CXX)

set(MESHLODE_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined or thread")
option(MESHLODE_FUZZ "Link the fuzz targets with libFuzzer (needs Clang)" OFF)
option(MESHLODE_TESTS "Build the native tests and the fuzz targets" ${MESHLODE_FUZZ})

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
find_package(Threads REQUIRED)

if(MSVC)
  add_compile_options(/utf-8)
  add_compile_definitions(NOMINMAX)
else()
  # No fused multiply-add: results must be the same on every processor.
  add_compile_options(-Wall -Wextra -ffp-contract=off -fno-math-errno)
  # GCC would otherwise make some symbols global for good.
  add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:-fno-gnu-unique>)
endif()
if(MESHLODE_SANITIZE)
  add_compile_options(-O1 -g1 -fno-omit-frame-pointer -fsanitize=${MESHLODE_SANITIZE} -fno-sanitize-recover=all)
  add_compile_definitions(MESHLODE_SANITIZED _GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${MESHLODE_SANITIZE})
endif()
if(MESHLODE_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# With CMAKE_UNITY_BUILD, each folder compiles as one unit, several times faster. So the names that its
# files keep to themselves must differ.
function(group_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS ARGN)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR}/native)
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# As in binding.gyp, the folders are the source list.
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS native/core/*.cc)
add_library(meshlode_core STATIC ${core_sources})
group_by_folder(meshlode_core ${core_sources})
target_include_directories(meshlode_core PUBLIC native)
target_link_libraries(meshlode_core PUBLIC Threads::Threads)

if(CMAKE_JS_VERSION)
  file(GLOB_RECURSE addon_sources CONFIGURE_DEPENDS native/addon/*.cc)
  add_library(meshlode_addon SHARED ${addon_sources} ${CMAKE_JS_SRC})
  group_by_folder(meshlode_addon ${addon_sources})
  set_target_properties(meshlode_addon PROPERTIES OUTPUT_NAME meshlode PREFIX "" SUFFIX ".node")
  # cmake-js brings the Node-API headers alone. Those of libuv, which reads the files, come with Node.
  execute_process(COMMAND node -p "path.resolve(process.execPath, '../../include/node')"
                  OUTPUT_VARIABLE node_headers OUTPUT_STRIP_TRAILING_WHITESPACE)
  find_path(UV_INCLUDE_DIR uv.h HINTS ${node_headers} REQUIRED)
  target_include_directories(meshlode_addon SYSTEM PRIVATE ${CMAKE_JS_INC} ${UV_INCLUDE_DIR})
  target_compile_definitions(meshlode_addon PRIVATE NAPI_CPP_EXCEPTIONS NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)
  target_link_libraries(meshlode_addon PRIVATE meshlode_core ${CMAKE_JS_LIB})
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    # Pool threads outlive a worker thread that loaded the addon, so it must stay mapped.
    target_link_options(meshlode_addon PRIVATE -Wl,-z,nodelete)
  endif()
endif()

include(native/capi/library.cmake)
if(MESHLODE_TESTS)
  include(native/test/tests.cmake)
endif()
