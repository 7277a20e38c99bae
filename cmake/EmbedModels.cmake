# Turns the files of models/ into entries of a C++ table, so that the program needs no data folder.
file(GLOB model_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/models/*)
# The firmware is written from the same text that the library compiles.
list(APPEND model_files ${PROJECT_SOURCE_DIR}/src/refine/digital_side_core.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${model_files})

set(model_table "")
foreach(path IN LISTS model_files)
  cmake_path(GET path FILENAME name)
  file(READ ${path} text)
  string(APPEND model_table "ModelFile{\"${name}\", R\"model(${text})model\"},\n")
endforeach()
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/model_files.inc
     CONTENT "@model_table@" @ONLY)

add_library(lpcircuit_models INTERFACE)
target_include_directories(lpcircuit_models INTERFACE ${PROJECT_BINARY_DIR}/generated)
