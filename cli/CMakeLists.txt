if(NOT TARGET CLI11::CLI11)
    find_package(CLI11 REQUIRED)
endif()
pkg_check_modules(remold_libedit REQUIRED IMPORTED_TARGET libedit)

# Inside another project the plain name may be taken, and the command is built only when something needs it.
if(PROJECT_IS_TOP_LEVEL OR REMOLD_BUILD_TESTS)
    set(command remold)
else()
    set(command remold_command)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(${command} ${sources})
add_executable(remold::command ALIAS ${command})
remold_configure(${command})
set_target_properties(${command} PROPERTIES
    OUTPUT_NAME remold EXPORT_NAME command RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(NOT PROJECT_IS_TOP_LEVEL AND NOT REMOLD_INSTALL)
    set_target_properties(${command} PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_DEFINITIONS REMOLD_VERSION="${PROJECT_VERSION}")
target_link_libraries(${command} PRIVATE
    remold::remold CLI11::CLI11 nlohmann_json::nlohmann_json PkgConfig::remold_libedit Threads::Threads)
