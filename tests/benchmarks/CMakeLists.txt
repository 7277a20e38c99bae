file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(lpcircuit_benchmark ${sources} ../support/seeded.cpp)
set_target_properties(lpcircuit_benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(lpcircuit_benchmark PRIVATE lpcircuit lpcircuit_settings)
target_compile_definitions(lpcircuit_benchmark PRIVATE
  LPCIRCUIT_PROGRAM="$<TARGET_FILE:lpcircuit_cli>")
add_dependencies(lpcircuit_benchmark lpcircuit_cli)
