# A Debian package for each component, so that the program does not bring in the -dev packages that linking needs.
set(CPACK_GENERATOR DEB)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "Voltcone <packages@voltcone.invalid>" CACHE STRING "The maintainer of the Debian packages")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "optimal power flow for distribution feeders, with proved bounds")
set(description "Voltcone sets the inverters, taps, capacitors and storage of an OpenDSS or
MATPOWER feeder, over many scenarios, and writes the results as HDF5.\n\n")

set(CPACK_DEBIAN_PROGRAM_PACKAGE_NAME voltcone)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PROGRAM_DESCRIPTION "${description}This package has the program, the manual and the example studies.")
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SHLIBDEPS ON)
if(VOLTCONE_MPI AND MPI_C_FOUND)
    set(CPACK_DEBIAN_PROGRAM_PACKAGE_SUGGESTS mpi-default-bin)
endif()

set(CPACK_DEBIAN_LIBRARY_PACKAGE_NAME libvoltcone-dev)
set(CPACK_DEBIAN_LIBRARY_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_LIBRARY_DESCRIPTION "${description}This package has the static library, its header and its CMake package.")
# What voltcone-config.cmake looks for. CBC's pkg-config file names zlib and bzip2.
set(CPACK_DEBIAN_LIBRARY_PACKAGE_DEPENDS
    "libhdf5-dev, libfmt-dev, libtomlplusplus-dev, coinor-libcbc-dev, libbz2-dev, zlib1g-dev, pkg-config")
if(VOLTCONE_CUDA)
    string(APPEND CPACK_DEBIAN_LIBRARY_PACKAGE_DEPENDS
           ", cuda-cudart-dev-${CUDAToolkit_VERSION_MAJOR}-${CUDAToolkit_VERSION_MINOR} | nvidia-cuda-dev")
endif()
set(CPACK_DEBIAN_LIBRARY_PACKAGE_SUGGESTS "cmake, g++, voltcone")

set(CPACK_VERBATIM_VARIABLES ON)
include(CPack)
