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

# Compiles src/<name> against the libraries after USES, and adds it to the library.
function(lpcircuit_layer name)
  cmake_parse_arguments(LAYER "" "" "USES" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/${name}/*.cpp)
  add_library(lpcircuit_${name} OBJECT ${sources})
  target_link_libraries(lpcircuit_${name} PRIVATE lpcircuit_settings ${LAYER_USES})
  target_link_libraries(lpcircuit PRIVATE $<BUILD_INTERFACE:lpcircuit_${name}>)
endfunction()
