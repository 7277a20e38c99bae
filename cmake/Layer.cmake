# Settings that all of our code is compiled with.
add_library(lpcircuit_settings INTERFACE)
target_include_directories(lpcircuit_settings INTERFACE
  ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src)
target_compile_options(lpcircuit_settings INTERFACE
  -Wall -Wextra $<$<BOOL:${LPCIRCUIT_WERROR}>:-Werror>)
target_link_libraries(lpcircuit_settings INTERFACE fmt::fmt)

add_library(lpcircuit STATIC)
add_library(lpcircuit::lpcircuit ALIAS lpcircuit)
target_include_directories(lpcircuit PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(lpcircuit PUBLIC cxx_std_20)

# Parsing headers is most of the time of the compiler and of clang-tidy, so each folder's files are
# compiled as one unit.
function(lpcircuit_join_sources target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${LPCIRCUIT_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# Compiles src/<name> against the libraries after USES, and adds it to the library.
function(lpcircuit_layer name)
  cmake_parse_arguments(LAYER "" "" "USES" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/${name}/*.cpp)
  add_library(lpcircuit_${name} OBJECT ${sources})
  lpcircuit_join_sources(lpcircuit_${name})
  target_link_libraries(lpcircuit_${name} PRIVATE lpcircuit_settings ${LAYER_USES})
  target_link_libraries(lpcircuit PRIVATE $<BUILD_INTERFACE:lpcircuit_${name}>)
endfunction()
