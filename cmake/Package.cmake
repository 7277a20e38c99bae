# Separate Debian packages, so that the program does not bring the development files of its libraries.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "lpcircuit developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_ENABLE_COMPONENT_DEPENDS ON)
# Otherwise the packages' folders would take the umask of whoever builds them.
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

set(CPACK_DEBIAN_PROGRAM_PACKAGE_NAME lpcircuit)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SECTION electronics)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SHLIBDEPS ON)
# dpkg-shlibdeps cannot see the library, since it is loaded with dlopen. The package ngspice has its
# code models, which the POLY sources in vendors' models need.
set(CPACK_DEBIAN_PROGRAM_PACKAGE_DEPENDS "libngspice0, ngspice")
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SUGGESTS lpcircuit-dev)
set(CPACK_DEBIAN_PROGRAM_DESCRIPTION
"Writes a SPICE netlist whose settled node voltages are the optimizer of a
problem, simulates it, and tells whether it still works with real parts.")

set(CPACK_DEBIAN_DEV_PACKAGE_NAME lpcircuit-dev)
set(CPACK_DEBIAN_DEV_PACKAGE_SECTION libdevel)
string(JOIN ", " CPACK_DEBIAN_DEV_PACKAGE_DEPENDS
  coinor-libclp-dev coinor-libcoinutils-dev coinor-libipopt-dev libfmt-dev libseccomp-dev
  libsuitesparse-dev libtomlplusplus-dev zlib1g-dev)
set(CPACK_DEBIAN_DEV_PACKAGE_SUGGESTS "cmake, g++")
set(CPACK_DEBIAN_DEV_DESCRIPTION "The static C++ library, its headers and its CMake package.")

if(TARGET lpcircuit_python)
  math(EXPR next_minor "${Python3_VERSION_MINOR} + 1")
  set(CPACK_DEBIAN_PYTHON_PACKAGE_NAME python3-lpcircuit)
  set(CPACK_DEBIAN_PYTHON_PACKAGE_SECTION python)
  set(CPACK_DEBIAN_PYTHON_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PYTHON_PACKAGE_DEPENDS
      "python3 (>= ${python_version}), python3 (<< 3.${next_minor}), python3-numpy")
  set(CPACK_DEBIAN_PYTHON_PACKAGE_SUGGESTS "python3-scipy, python3-matplotlib")
  set(CPACK_DEBIAN_PYTHON_DESCRIPTION "The Python module, which takes and gives NumPy arrays.")
endif()

include(CPack)
cpack_add_component(program)
cpack_add_component(dev DEPENDS program)
cpack_add_component(python DEPENDS program)
