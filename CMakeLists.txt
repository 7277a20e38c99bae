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

# A layer sees its own libraries only. docs/development.md describes the layers.
lpcircuit_layer(problem USES Eigen3::Eigen)
lpcircuit_layer(read USES ZLIB::ZLIB)
lpcircuit_layer(reference USES PkgConfig::Clp PkgConfig::Ipopt)

if(LPCIRCUIT_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
