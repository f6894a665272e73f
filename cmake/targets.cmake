# Settings for a target of this project. They are private, so they never reach a project that links to it.
# The source root is on the include path for the internal headers, such as "formula/src/types/ir.hpp".
function(remold_configure target)
    target_compile_features(${target} PUBLIC cxx_std_20)
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
    target_link_libraries(${target} PRIVATE fmt::fmt)
    set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF)
    if(PROJECT_IS_TOP_LEVEL)
        # Most of a file's time goes to the standard library's templates, which files that are compiled together share.
        set_target_properties(${target} PROPERTIES UNITY_BUILD ${REMOLD_UNITY} UNITY_BUILD_BATCH_SIZE 14)
        # Designated initialisers leave out the fields that keep their defaults.
        target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion -Wno-missing-field-initializers
            $<$<BOOL:${REMOLD_WERROR}>:-Werror>)
        # When it optimises, GCC 12 sees overlapping copies inside std::string's operator+ (GCC bug 105329).
        if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
            target_compile_options(${target} PRIVATE $<$<NOT:$<CONFIG:None,Debug>>:-Wno-restrict>)
        endif()
    endif()
endfunction()

# One layer: the library remold::<name>, built from src/, with its public headers in include/.
function(remold_layer name)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
    add_library(remold_${name} STATIC ${sources})
    add_library(remold::${name} ALIAS remold_${name})
    remold_configure(remold_${name})
    set_target_properties(remold_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON EXPORT_NAME ${name})
    target_include_directories(remold_${name} PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
endfunction()

# One Boost.Test program, built from the .cpp files of the current folder and of those in it.
# The suites after SLOW run as a test of their own, beside the rest. Those after SHORT are `scripts/test --short`.
function(remold_test_suite name)
    cmake_parse_arguments(PARSE_ARGV 1 suites "" "" "SLOW;SHORT")
    file(GLOB sources CONFIGURE_DEPENDS *.cpp */*_test.cpp fixtures/*.cpp)
    add_executable(${name} ${sources})
    remold_configure(${name})
    # Optimising Boost.Test's macros takes far longer than it saves. The libraries under test stay optimised.
    target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O0>)
    set_target_properties(${name} PROPERTIES UNITY_BUILD_BATCH_SIZE 6)
    set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
    # In a unity build GCC takes each file for a header, and so warns of fixtures in unnamed namespaces.
    target_compile_options(${name} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
    target_link_libraries(${name} PRIVATE remold_tests_support)
    list(JOIN suites_SLOW "," slow)
    list(JOIN suites_SHORT "," short)
    if(NOT slow)
        add_test(NAME ${name} COMMAND ${name} --report_level=short)
    else()
        add_test(NAME ${name} COMMAND ${name} --report_level=short --run_test=!${slow})
        add_test(NAME ${name}_slow COMMAND ${name} --report_level=short --run_test=${slow})
    endif()
    if(short)
        add_test(NAME ${name}_short COMMAND ${name} --report_level=short --run_test=${short} CONFIGURATIONS Short)
        set_tests_properties(${name}_short PROPERTIES LABELS short)
    endif()
endfunction()
