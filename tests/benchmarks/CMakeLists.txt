file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(lpcircuit_benchmark ${sources})
set_target_properties(lpcircuit_benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(lpcircuit_benchmark PRIVATE lpcircuit_test_support)
