find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
pkg_get_variable(coin_samples coindatasample datadir)
include(GoogleTest)

file(GLOB_RECURSE tests CONFIGURE_DEPENDS *_test.cpp)
file(GLOB support CONFIGURE_DEPENDS support/*.cpp install/manual.cpp)

# What the tests and the benchmarks share.
add_library(lpcircuit_test_support STATIC ${support})
lpcircuit_join_sources(lpcircuit_test_support)
target_include_directories(lpcircuit_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(lpcircuit_test_support PUBLIC
  lpcircuit lpcircuit_settings GTest::gmock rapidcheck nlohmann_json::nlohmann_json ZLIB::ZLIB)
target_compile_definitions(lpcircuit_test_support PUBLIC
  LPCIRCUIT_SOURCE_DIR="${PROJECT_SOURCE_DIR}" LPCIRCUIT_COIN_SAMPLES="${coin_samples}"
  LPCIRCUIT_PROGRAM="$<TARGET_FILE:lpcircuit_cli>" _GLIBCXX_ASSERTIONS)
# The work happens in the library, so optimizing the tests would only slow their build.
target_compile_options(lpcircuit_test_support PUBLIC -O0)
add_dependencies(lpcircuit_test_support lpcircuit_cli)

add_executable(lpcircuit_tests ${tests})
lpcircuit_join_sources(lpcircuit_tests)
# Most folders have one file, so neighbouring layers share a unit.
foreach(folders IN ITEMS "problem|scale|reference" "spice|engine|topology" "chip|compile|refine|yield"
                         "array|control|board|report")
  set(sources ${tests})
  list(FILTER sources INCLUDE REGEX "/(${folders})/[^/]*$")
  string(MAKE_C_IDENTIFIER ${folders} group)
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
endforeach()
target_link_libraries(lpcircuit_tests PRIVATE lpcircuit_test_support GTest::gmock_main
  PkgConfig::Seccomp)

string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
set(build_type_flags "${CMAKE_CXX_FLAGS_${build_type}}")
configure_file(install/toolchain.cmake.in toolchain.cmake @ONLY)
set_property(SOURCE install/install_test.cpp PROPERTY COMPILE_DEFINITIONS
  LPCIRCUIT_VERSION="${PROJECT_VERSION}" LPCIRCUIT_GENERATOR="${CMAKE_GENERATOR}"
  LPCIRCUIT_TOOLCHAIN_CACHE="${CMAKE_CURRENT_BINARY_DIR}/toolchain.cmake")

gtest_discover_tests(lpcircuit_tests
  DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES)

if(TARGET lpcircuit_python)
  file(GLOB python_tests CONFIGURE_DEPENDS python/*_test.py)
  list(FILTER python_tests EXCLUDE REGEX pyomo) # Debian has no Pyomo.
  foreach(file IN LISTS python_tests)
    cmake_path(GET file STEM name)
    add_test(NAME Python.${name}
             COMMAND Python3::Interpreter -B -m pytest -q -p no:cacheprovider ${file})
    set_tests_properties(Python.${name} PROPERTIES
      ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python)
  endforeach()
endif()
