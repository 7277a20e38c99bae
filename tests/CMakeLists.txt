find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
pkg_get_variable(coin_samples coindatasample datadir)
include(GoogleTest)

file(GLOB_RECURSE tests CONFIGURE_DEPENDS *_test.cpp)
file(GLOB support CONFIGURE_DEPENDS support/*.cpp install/manual.cpp)

# No precompiled header: clang-tidy cannot read GCC's.
add_executable(lpcircuit_tests ${tests} ${support})
target_include_directories(lpcircuit_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(lpcircuit_tests PRIVATE
  lpcircuit lpcircuit_settings GTest::gmock GTest::gmock_main rapidcheck
  nlohmann_json::nlohmann_json ZLIB::ZLIB)
target_compile_definitions(lpcircuit_tests PRIVATE
  LPCIRCUIT_SOURCE_DIR="${PROJECT_SOURCE_DIR}" LPCIRCUIT_COIN_SAMPLES="${coin_samples}")
# The work happens in the library, so optimizing the tests would only slow their build.
target_compile_options(lpcircuit_tests PRIVATE -O0)

if(TARGET lpcircuit_cli)
  add_dependencies(lpcircuit_tests lpcircuit_cli)
  target_compile_definitions(lpcircuit_tests PRIVATE
    LPCIRCUIT_PROGRAM="$<TARGET_FILE:lpcircuit_cli>")
endif()

string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
set(build_type_flags "${CMAKE_CXX_FLAGS_${build_type}}")
configure_file(install/toolchain.cmake.in toolchain.cmake @ONLY)
set_property(SOURCE install/install_test.cpp PROPERTY COMPILE_DEFINITIONS
  LPCIRCUIT_VERSION="${PROJECT_VERSION}" LPCIRCUIT_GENERATOR="${CMAKE_GENERATOR}"
  LPCIRCUIT_TOOLCHAIN_CACHE="${CMAKE_CURRENT_BINARY_DIR}/toolchain.cmake")

gtest_discover_tests(lpcircuit_tests
  DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES)
