# Every file in cpu/launch/ is compiled once per instruction set, each time into its own namespace.
file(GLOB launchers CONFIGURE_DEPENDS cpu/launch/*.cpp)
file(GLOB sources CONFIGURE_DEPENDS cpu/*.cpp)
add_library(voltcone_kernels STATIC ${sources})
target_include_directories(voltcone_kernels PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)

function(voltcone_instruction_set name bytes)
    add_library(voltcone_kernels_${name} OBJECT ${launchers})
    target_include_directories(voltcone_kernels_${name} PRIVATE ${PROJECT_SOURCE_DIR})
    target_compile_definitions(voltcone_kernels_${name} PRIVATE VOLTCONE_ISA=${name} VOLTCONE_VECTOR_BYTES=${bytes})
    target_compile_options(voltcone_kernels_${name} PRIVATE $<$<CONFIG:Release>:-O3> $<$<CONFIG:Sanitize>:-O1>
                           -ffp-contract=fast ${ARGN})
    target_sources(voltcone_kernels PRIVATE $<TARGET_OBJECTS:voltcone_kernels_${name}>)
endfunction()

voltcone_instruction_set(baseline 16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    voltcone_instruction_set(avx2 32 -march=x86-64-v3)
    voltcone_instruction_set(avx512 64 -march=x86-64-v4)
endif()

include(${PROJECT_SOURCE_DIR}/cmake/device.cmake)
