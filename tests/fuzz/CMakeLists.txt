# The parsers alone, since the whole library takes minutes to build under the sanitizers. Their files
# also hold functions that solve and simulate, which the linker drops.
file(GLOB layers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/base/*.cpp
  ${PROJECT_SOURCE_DIR}/src/problem/*.cpp ${PROJECT_SOURCE_DIR}/src/read/*.cpp)
set(others
  circuit/circuit circuit/figures circuit/series circuit/shaper
  circuit/spice_reader circuit/spice_screen circuit/spice_text circuit/subcircuits
  report/study_document study/admission study/brief study/checkpoint study/compile study/manifest
  study/merge study/netlist study/part_set_file study/process_file study/sampler study/study_json)
list(TRANSFORM others REPLACE ".+" "${PROJECT_SOURCE_DIR}/src/\\0.cpp")

add_library(lpcircuit_parsers STATIC ${layers} ${others} harness.cpp)
target_compile_options(lpcircuit_parsers PUBLIC
  -fsanitize=fuzzer-no-link -ffunction-sections -fdata-sections)
target_link_libraries(lpcircuit_parsers PUBLIC
  lpcircuit_settings lpcircuit_models Eigen3::Eigen nlohmann_json::nlohmann_json
  tomlplusplus::tomlplusplus ZLIB::ZLIB)

add_custom_target(fuzzers)
foreach(name mps lp toml netlist)
  add_executable(fuzz_${name} ${name}.cpp)
  set_target_properties(fuzz_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  target_link_libraries(fuzz_${name} PRIVATE lpcircuit_parsers)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer LINKER:--gc-sections,-z,start-stop-gc)
  add_dependencies(fuzzers fuzz_${name})
endforeach()
