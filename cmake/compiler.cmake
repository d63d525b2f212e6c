# Language level, warnings and sanitizers, and the helper that makes a library of a folder. As a part of
# another project, Voltcone sets nothing outside its own folders, and leaves the build type and the launcher alone.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_UNITY_BUILD OFF) # Private names clash, except in the groups that tools/unity.py finds.

if(PROJECT_IS_TOP_LEVEL)
    set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
    if(NOT CMAKE_BUILD_TYPE)
        set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
    endif()
    find_program(CCACHE_PROGRAM ccache)
elseif(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    message(STATUS "No build type is set, so Voltcone is not optimised. CMAKE_BUILD_TYPE=Release makes it far faster.")
endif()
# Only the kernels gain from -O3, and they ask for it themselves.
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

if(PROJECT_IS_TOP_LEVEL AND CCACHE_PROGRAM AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    # Without these two, ccache keeps nothing that uses a precompiled header.
    set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_SLOPPINESS=pch_defines,time_macros ${CCACHE_PROGRAM})
    set(CMAKE_CUDA_COMPILER_LAUNCHER ${CCACHE_PROGRAM})
    add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:-fpch-preprocess>)
endif()

add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wpedantic;-Wshadow;-fno-math-errno>")
if(VOLTCONE_WERROR)
    add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-Werror>)
endif()
if(VOLTCONE_SANITIZE)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer -g1)
    # Keeps the path of the clone out of __FILE__, so that ccache serves other clones.
    add_compile_options(-fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=)
    add_compile_definitions(_GLIBCXX_ASSERTIONS)
    add_link_options(-fsanitize=address,undefined)
endif()

# The headers of others that most files read. The sanitizer build joins files instead.
function(voltcone_precompile target)
    if(NOT VOLTCONE_SANITIZE)
        target_precompile_headers(${target} PRIVATE <Eigen/Core> <fmt/core.h> <algorithm> <filesystem> <functional> <map>
                                  <memory> <numeric> <optional> <span> <unordered_map> ${ARGN})
    endif()
endfunction()

# A static library of every source file below the current folder.
function(voltcone_library name)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
    add_library(${name} STATIC ${sources})
    target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
    # Without inlining, Eigen and the containers cost the sanitized tests more time than optimising costs the build.
    target_compile_options(${name} PRIVATE $<$<CONFIG:Sanitize>:-O1>)
    voltcone_precompile(${name})
endfunction()

# Compiles the given sources of a target as one translation unit. Their private names may then shadow each other, so
# warnings are left to the ordinary build.
function(voltcone_unity_group target group)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    set_source_files_properties(${ARGN} TARGET_DIRECTORY ${target} PROPERTIES UNITY_GROUP ${group})
    target_compile_options(${target} PRIVATE -w)
endfunction()
