# The Python module. The build folder's python/ holds all of it, ready to be imported.
set(LPCIRCUIT_PYTHON AUTO CACHE STRING "Build the Python module: ON, OFF, or AUTO if it can be")
if(NOT LPCIRCUIT_PYTHON OR (LPCIRCUIT_PYTHON STREQUAL AUTO AND NOT PROJECT_IS_TOP_LEVEL))
  return()
endif()
set(need REQUIRED)
if(LPCIRCUIT_PYTHON STREQUAL AUTO)
  set(need QUIET)
endif()
find_package(Python3 3.10 ${need} COMPONENTS Interpreter Development.Module)
if(Python3_FOUND)
  find_package(pybind11 ${need} CONFIG)
endif()
if(NOT pybind11_FOUND)
  message(STATUS "No Python module: it needs python3-dev and pybind11-dev")
  return()
endif()

set(python_sources ${PROJECT_SOURCE_DIR}/src/python)
set(python_package ${PROJECT_BINARY_DIR}/python/lpcircuit)
Python3_add_library(lpcircuit_python MODULE WITH_SOABI
  ${python_sources}/core.cpp ${PROJECT_SOURCE_DIR}/src/report/qps.cpp)
set_target_properties(lpcircuit_python PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${python_package} CXX_VISIBILITY_PRESET hidden)
target_compile_definitions(lpcircuit_python PRIVATE LPCIRCUIT_VERSION="${PROJECT_VERSION}")
target_link_libraries(lpcircuit_python PRIVATE
  lpcircuit_settings lpcircuit_base lpcircuit_problem lpcircuit_read pybind11::headers)
add_dependencies(lpcircuit_python lpcircuit_cli)

file(GLOB python_files CONFIGURE_DEPENDS ${python_sources}/lpcircuit/*.py*
     ${python_sources}/lpcircuit/py.typed)
file(COPY ${python_files} DESTINATION ${python_package})
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${python_files})
file(CREATE_LINK ../../lpcircuit ${python_package}/program SYMBOLIC)

# Where Python looks depends on the prefix, which may be given as late as `cmake --install`.
set(python_version ${Python3_VERSION_MAJOR}.${Python3_VERSION_MINOR})
install(CODE "
  set(python_folder python${python_version}/site-packages)
  if(CMAKE_INSTALL_PREFIX MATCHES /usr$)
    set(python_folder python3/dist-packages)
  elseif(CMAKE_INSTALL_PREFIX STREQUAL /usr/local)
    set(python_folder python${python_version}/dist-packages)
  endif()" COMPONENT python)
install(TARGETS lpcircuit_python DESTINATION "lib/\${python_folder}/lpcircuit" COMPONENT python)
install(FILES ${python_files} DESTINATION "lib/\${python_folder}/lpcircuit" COMPONENT python)
