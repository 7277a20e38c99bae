cmake_minimum_required(VERSION 3.25)
project(lpcircuit VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Compiles linear and quadratic programs to analog circuits")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

option(LPCIRCUIT_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(LPCIRCUIT_WERROR "Treat warnings as errors" OFF)

include(cmake/Dependencies.cmake)
include(cmake/Layer.cmake)
include(cmake/EmbedModels.cmake)

# A layer sees its own libraries only. docs/development.md describes the layers.
lpcircuit_layer(problem USES Eigen3::Eigen)
lpcircuit_layer(read USES ZLIB::ZLIB tomlplusplus::tomlplusplus)
lpcircuit_layer(reference USES PkgConfig::Clp PkgConfig::Ipopt)
lpcircuit_layer(scale USES Eigen3::Eigen)
lpcircuit_layer(circuit USES lpcircuit_models)
lpcircuit_layer(topology)
lpcircuit_layer(engine USES KLU::KLU ${CMAKE_DL_LIBS})
target_include_directories(lpcircuit_engine SYSTEM PRIVATE ${Ngspice_INCLUDE_DIRS})
target_compile_options(lpcircuit_engine PRIVATE $<$<CONFIG:Release>:-O3>)
lpcircuit_layer(study USES nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus Threads::Threads)
lpcircuit_layer(array)
target_compile_options(lpcircuit_array PRIVATE $<$<CONFIG:Release>:-O3>)
lpcircuit_layer(control USES Eigen3::Eigen)
lpcircuit_layer(report USES nlohmann_json::nlohmann_json)

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.cpp)
add_executable(lpcircuit_cli ${cli_sources})
set_target_properties(lpcircuit_cli PROPERTIES OUTPUT_NAME lpcircuit)
target_compile_definitions(lpcircuit_cli PRIVATE LPCIRCUIT_VERSION="${PROJECT_VERSION}")
target_link_libraries(lpcircuit_cli PRIVATE lpcircuit lpcircuit_settings CLI11::CLI11)

if(LPCIRCUIT_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(tests/benchmarks)
endif()
