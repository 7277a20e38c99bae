include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# Written whenever the program is linked, so that building the program is enough to install.
set(man_page ${PROJECT_BINARY_DIR}/lpcircuit.1)
set(man_page_script ${CMAKE_CURRENT_LIST_DIR}/ManPage.cmake)
set(man_page_template ${PROJECT_SOURCE_DIR}/docs/lpcircuit.1.in)
add_custom_command(TARGET lpcircuit_cli POST_BUILD
  COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:lpcircuit_cli> -DVERSION=${PROJECT_VERSION}
          -DTEMPLATE=${man_page_template} -DOUTPUT=${man_page} -P ${man_page_script}
  BYPRODUCTS ${man_page} VERBATIM)
set_property(TARGET lpcircuit_cli APPEND PROPERTY
  LINK_DEPENDS ${man_page_script} ${man_page_template})

install(TARGETS lpcircuit_cli COMPONENT program)
install(FILES ${man_page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT program)
install(FILES README.md TYPE DOC COMPONENT program)
# The manual links to the other three folders, as they lie in the checkout.
install(DIRECTORY docs include models netlists TYPE DOC COMPONENT program PATTERN *.in EXCLUDE)
install(DIRECTORY netlists/ DESTINATION ${CMAKE_INSTALL_DATADIR}/lpcircuit/examples
        COMPONENT program)

# lpcircuitConfig.cmake finds these.
foreach(library IN ITEMS lpcircuit::Clp lpcircuit::CoinUtils lpcircuit::ipopt lpcircuit::klu
        lpcircuit::seccomp fmt::fmt tomlplusplus::tomlplusplus ZLIB::ZLIB Threads::Threads
        ${CMAKE_DL_LIBS})
  target_link_libraries(lpcircuit INTERFACE $<INSTALL_INTERFACE:$<LINK_ONLY:${library}>>)
endforeach()

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/lpcircuit)
set(version_file ${PROJECT_BINARY_DIR}/generated/lpcircuitConfigVersion.cmake)
write_basic_package_version_file(${version_file} COMPATIBILITY AnyNewerVersion)
install(TARGETS lpcircuit EXPORT lpcircuitTargets
        ARCHIVE COMPONENT dev INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/lpcircuit TYPE INCLUDE COMPONENT dev)
install(EXPORT lpcircuitTargets NAMESPACE lpcircuit:: DESTINATION ${package_folder} COMPONENT dev)
install(FILES cmake/lpcircuitConfig.cmake ${version_file} DESTINATION ${package_folder}
        COMPONENT dev)
