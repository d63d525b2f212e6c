# The device back end: kernels/cuda/ by nvcc for GPUs, and by the host's compiler for Thrust's OpenMP system.

set(device_sources cuda/flow.cu cuda/conic.cu cuda/device.cu)

function(voltcone_device_system name)
    add_library(voltcone_kernels_${name} STATIC ${ARGN})
    target_include_directories(voltcone_kernels_${name} PRIVATE ${PROJECT_SOURCE_DIR})
    target_compile_definitions(voltcone_kernels_${name} PRIVATE VOLTCONE_SYSTEM=on_${name}
                               THRUST_CUB_WRAPPED_NAMESPACE=thrust_${name})
    # Each of the two libraries calls the other.
    target_link_libraries(voltcone_kernels_${name} PRIVATE voltcone_kernels)
    target_link_libraries(voltcone_kernels PRIVATE voltcone_kernels_${name})
endfunction()

if(VOLTCONE_CUDA)
    voltcone_device_system(cuda ${device_sources} cuda/dense_libraries.cu)
    string(REGEX MATCH "[0-9]+" least_architecture "${CMAKE_CUDA_ARCHITECTURES}")
    target_compile_definitions(voltcone_kernels_cuda PRIVATE VOLTCONE_LEAST_ARCHITECTURE=${least_architecture})
    # Left to itself, ptxas spills registers in order to fit more blocks on a multiprocessor.
    target_compile_options(voltcone_kernels_cuda PRIVATE --extended-lambda --expt-relaxed-constexpr
                           -Xptxas=--minnctapersm=1
                           $<$<BOOL:${VOLTCONE_WERROR}>:--Werror=all-warnings>)
    target_link_libraries(voltcone_kernels_cuda PRIVATE CUDA::cudart_static ${CMAKE_DL_LIBS})
    target_compile_definitions(voltcone_kernels PRIVATE VOLTCONE_WITH_CUDA)
endif()

if(VOLTCONE_EMULATION)
    find_package(OpenMP REQUIRED COMPONENTS CXX)
    # A source file has one language in a folder, so each is included from a C++ file.
    set(wrappers)
    foreach(source ${device_sources})
        file(CONFIGURE OUTPUT emulated/${source}.cpp CONTENT "#include \"kernels/${source}\"\n")
        list(APPEND wrappers ${CMAKE_CURRENT_BINARY_DIR}/emulated/${source}.cpp)
    endforeach()
    voltcone_device_system(openmp ${wrappers} cuda/dense_emulated.cpp)
    list(TRANSFORM CUDAToolkit_INCLUDE_DIRS APPEND /cccl OUTPUT_VARIABLE thrust_folders)
    target_include_directories(voltcone_kernels_openmp SYSTEM PRIVATE ${thrust_folders} ${CUDAToolkit_INCLUDE_DIRS})
    target_compile_definitions(voltcone_kernels_openmp PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_OMP)
    target_link_libraries(voltcone_kernels_openmp PRIVATE OpenMP::OpenMP_CXX)
    target_compile_definitions(voltcone_kernels PRIVATE VOLTCONE_WITH_EMULATION)
endif()
