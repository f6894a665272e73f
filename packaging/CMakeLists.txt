# What `cmake --install` gives, and the .deb that `cpack` makes of it.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(layers formula schema query migrate)
foreach(layer IN LISTS layers)
    install(TARGETS remold_${layer} EXPORT remold INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    install(DIRECTORY ${PROJECT_SOURCE_DIR}/${layer}/include/ TYPE INCLUDE)
endforeach()

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/remold)
install(EXPORT remold NAMESPACE remold:: FILE remold-targets.cmake DESTINATION ${config_folder})
write_basic_package_version_file(remold-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES remold-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/remold-config-version.cmake
    ${PROJECT_SOURCE_DIR}/cmake/generate.cmake DESTINATION ${config_folder})

# Its paths start from its own place, so that it holds under any prefix.
file(RELATIVE_PATH lib_to_include ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(remold.pc.in remold.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/remold.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ TYPE DOC)

if(REMOLD_BUILD_COMMAND)
    get_target_property(command remold::command ALIASED_TARGET)
    install(TARGETS ${command} EXPORT remold)
    install(FILES completion.bash RENAME remold DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endif()

# The page is made from the command's own help, so the command has to run here.
if(REMOLD_BUILD_COMMAND AND NOT CMAKE_CROSSCOMPILING)
    set(page ${CMAKE_CURRENT_BINARY_DIR}/remold.1)
    add_custom_command(OUTPUT ${page}
        COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/write-man-page $<TARGET_FILE:${command}> ${page}
        DEPENDS ${command} write-man-page remold.1.in
        VERBATIM)
    add_custom_target(remold_man_page ALL DEPENDS ${page})
    install(FILES ${page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()

if(PROJECT_IS_TOP_LEVEL)
    set(CPACK_GENERATOR DEB)
    set(CPACK_PACKAGE_CONTACT "Remold maintainers")
    set(CPACK_PACKAGE_VENDOR "Remold maintainers")
    set(CPACK_PACKAGE_DESCRIPTION
        "The remold command, and the C++20 library with its headers and its files for\nCMake and pkg-config.")
    set(CPACK_STRIP_FILES ON)
    set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
    set(CPACK_DEBIAN_PACKAGE_SECTION database)
    # The command's libraries come from dpkg-shlibdeps; these are what a program needs to link the static ones.
    set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
    set(CPACK_DEBIAN_PACKAGE_DEPENDS "default-libmysqlclient-dev, libfmt-dev, pkgconf | pkg-config")
    set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "mariadb-server-core, mariadb-client-core")
    set(CPACK_DEBIAN_PACKAGE_SUGGESTS "g++, cmake, bash-completion")
    include(CPack)
endif()
