# The native tests and the fuzz targets. .ci/native runs them.

foreach(linkage shared static)
  add_executable(test_capi_${linkage} native/test/capi.c)
  set_target_properties(test_capi_${linkage} PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
  target_compile_options(test_capi_${linkage} PRIVATE -pedantic-errors)
  target_link_libraries(test_capi_${linkage} PRIVATE meshlode_${linkage})
  if(MESHLODE_SANITIZE)
    # Only the C++ driver links the whole of the sanitizers' runtime.
    set_target_properties(test_capi_${linkage} PROPERTIES LINKER_LANGUAGE CXX)
  endif()
endforeach()

file(GLOB runtime_sources CONFIGURE_DEPENDS native/core/runtime/*.cc)
add_executable(test_pool native/test/pool.cc ${runtime_sources})
target_include_directories(test_pool PRIVATE native)
target_link_libraries(test_pool PRIVATE Threads::Threads)

add_executable(test_furnace native/test/furnace.cc)
target_link_libraries(test_furnace PRIVATE meshlode_core)

add_custom_target(fuzz_targets)
file(GLOB fuzz_sources CONFIGURE_DEPENDS native/fuzz/*.cc)
foreach(source IN LISTS fuzz_sources)
  get_filename_component(name ${source} NAME_WE)
  add_executable(fuzz_${name} ${source})
  target_link_libraries(fuzz_${name} PRIVATE meshlode_core)
  if(MESHLODE_FUZZ)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  else()
    target_sources(fuzz_${name} PRIVATE native/test/replay.cc)
  endif()
  add_dependencies(fuzz_targets fuzz_${name})
endforeach()
