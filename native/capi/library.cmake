# libmeshlode, shared and static. Both export the functions of meshlode.h and nothing else.
include(GNUInstallDirs)

add_library(meshlode_capi OBJECT native/capi/meshlode.cc)
target_include_directories(meshlode_capi PRIVATE native native/include)
target_compile_definitions(meshlode_capi PRIVATE MESHLODE_BUILDING)

add_library(meshlode_shared SHARED $<TARGET_OBJECTS:meshlode_capi>)
target_link_libraries(meshlode_shared PRIVATE meshlode_core)

if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # Hidden visibility does not cover instances of the standard library's templates.
  target_link_options(meshlode_shared PRIVATE -Wl,--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map)
  # Nor does it hold in an archive, so the objects are first linked into one whose other symbols are local.
  add_custom_command(
    OUTPUT meshlode.o
    COMMAND ${CMAKE_LINKER} -r --force-group-allocation -o meshlode.o $<TARGET_OBJECTS:meshlode_capi>
            $<TARGET_FILE:meshlode_core>
    COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=meshlode_* meshlode.o
    DEPENDS meshlode_capi $<TARGET_OBJECTS:meshlode_capi> meshlode_core
    VERBATIM)
  add_library(meshlode_static STATIC meshlode.o)
else()
  add_library(meshlode_static STATIC $<TARGET_OBJECTS:meshlode_capi> ${core_sources})
  target_include_directories(meshlode_static PRIVATE native)
endif()
target_link_libraries(meshlode_static INTERFACE Threads::Threads ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})

set_target_properties(meshlode_shared meshlode_static PROPERTIES OUTPUT_NAME meshlode LINKER_LANGUAGE CXX)
set_target_properties(meshlode_shared PROPERTIES SOVERSION 0)
if(MSVC)
  # The import library of the DLL has the plain name.
  set_target_properties(meshlode_static PROPERTIES OUTPUT_NAME meshlode_static)
endif()
target_include_directories(meshlode_shared INTERFACE native/include)
target_include_directories(meshlode_static INTERFACE native/include)

install(TARGETS meshlode_shared meshlode_static)
install(FILES native/include/meshlode.h TYPE INCLUDE)
