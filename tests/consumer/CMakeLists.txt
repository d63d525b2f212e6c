# A project of its own that uses Voltcone, as docs/library.md shows. `tools/check package` builds it both ways.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(VOLTCONE_GIT_URL)
    include(FetchContent)
    FetchContent_Declare(voltcone GIT_REPOSITORY ${VOLTCONE_GIT_URL} GIT_TAG main ${FETCH_OPTIONS})
    FetchContent_MakeAvailable(voltcone)
else()
    find_package(voltcone 0.1 REQUIRED)
endif()

add_executable(lowest_voltage lowest_voltage.cpp)
target_link_libraries(lowest_voltage PRIVATE voltcone::voltcone)
