find_package(GTest REQUIRED)
include(GoogleTest)

# One test program per folder; support/ holds the helpers that they share.
file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(voltcone_test_support STATIC ${support})
target_link_libraries(voltcone_test_support PUBLIC voltcone_solver GTest::gtest_main GTest::gmock
                      nlohmann_json::nlohmann_json)
target_compile_definitions(voltcone_test_support PRIVATE VOLTCONE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

foreach(folder model kernels solver apps)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
    if(sources)
        add_executable(${folder}_tests ${sources})
        target_link_libraries(${folder}_tests PRIVATE voltcone_test_support)
        target_compile_options(${folder}_tests PRIVATE $<$<CONFIG:Release>:-O0>)
        voltcone_precompile(${folder}_tests <gmock/gmock.h> <gtest/gtest.h> <random>)
        gtest_discover_tests(${folder}_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)
    endif()
endforeach()

# The library's tests see its public header alone.
file(GLOB sources CONFIGURE_DEPENDS api/*.cpp)
add_executable(api_tests ${sources})
target_link_libraries(api_tests PRIVATE voltcone::voltcone voltcone_test_support)
target_compile_options(api_tests PRIVATE $<$<CONFIG:Release>:-O0>)
target_compile_definitions(api_tests PRIVATE VOLTCONE_PROGRAM="$<TARGET_FILE:voltcone>")
add_dependencies(api_tests voltcone)
gtest_discover_tests(api_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)

# `tools/check package` builds this as a project of its own. Here it is listed for warnings and clang-tidy.
add_library(voltcone_consumer OBJECT consumer/lowest_voltage.cpp)
target_link_libraries(voltcone_consumer PRIVATE voltcone::voltcone)

# The command-line tests run the program itself.
add_dependencies(apps_tests voltcone)
target_compile_definitions(apps_tests PRIVATE VOLTCONE_PROGRAM="$<TARGET_FILE:voltcone>"
                           $<$<BOOL:${VOLTCONE_SANITIZE}>:VOLTCONE_SANITIZE>)
if(NOT VOLTCONE_MPI OR NOT MPI_C_FOUND)
    target_compile_definitions(apps_tests PRIVATE VOLTCONE_WITHOUT_MPI)
elseif(MPIEXEC_EXECUTABLE)
    target_compile_definitions(apps_tests PRIVATE VOLTCONE_MPIRUN="${MPIEXEC_EXECUTABLE}")
endif()
