find_package(PkgConfig REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(Threads REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(Clp REQUIRED IMPORTED_TARGET clp)
pkg_check_modules(Ipopt REQUIRED IMPORTED_TARGET ipopt)
pkg_check_modules(Ngspice REQUIRED ngspice)
pkg_check_modules(Seccomp REQUIRED IMPORTED_TARGET libseccomp)

# SuiteSparse 5 ships neither a CMake package nor a pkg-config file.
find_path(KLU_INCLUDE_DIR klu.h PATH_SUFFIXES suitesparse REQUIRED)
find_library(KLU_LIBRARY klu REQUIRED)
add_library(KLU::KLU UNKNOWN IMPORTED)
set_target_properties(KLU::KLU PROPERTIES
  IMPORTED_LOCATION ${KLU_LIBRARY} INTERFACE_INCLUDE_DIRECTORIES ${KLU_INCLUDE_DIR})
