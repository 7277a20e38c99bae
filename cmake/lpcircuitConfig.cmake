# Read by find_package(lpcircuit). The library is static, so its users link what it calls. Its
# headers need the standard library only.
include(CMakeFindDependencyMacro)
find_dependency(fmt)
find_dependency(Threads)
find_dependency(tomlplusplus)
find_dependency(ZLIB)

# Not through pkg-config, which would also ask for the development files of Fortran and LAPACK.
foreach(lpcircuit_needs IN ITEMS Clp CoinUtils ipopt klu seccomp)
  find_library(lpcircuit_${lpcircuit_needs}_LIBRARY ${lpcircuit_needs})
  mark_as_advanced(lpcircuit_${lpcircuit_needs}_LIBRARY)
  if(NOT lpcircuit_${lpcircuit_needs}_LIBRARY)
    set(lpcircuit_FOUND FALSE)
    set(lpcircuit_NOT_FOUND_MESSAGE
        "lpcircuit needs the development files of lib${lpcircuit_needs}, which were not found.")
    return()
  endif()
  if(NOT TARGET lpcircuit::${lpcircuit_needs})
    add_library(lpcircuit::${lpcircuit_needs} UNKNOWN IMPORTED)
    set_target_properties(lpcircuit::${lpcircuit_needs} PROPERTIES
      IMPORTED_LOCATION "${lpcircuit_${lpcircuit_needs}_LIBRARY}")
  endif()
endforeach()
unset(lpcircuit_needs)

include("${CMAKE_CURRENT_LIST_DIR}/lpcircuitTargets.cmake")
