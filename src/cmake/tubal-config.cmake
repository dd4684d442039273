# find_package(tubal) defines the target tubal::tubal. Of the libraries behind it, only MPI shows in
# its headers.
include(CMakeFindDependencyMacro)
if(NOT DEFINED MPI_CXX_SKIP_MPICXX)
  set(MPI_CXX_SKIP_MPICXX ON)
endif()
find_dependency(MPI COMPONENTS CXX)
include(${CMAKE_CURRENT_LIST_DIR}/tubal-targets.cmake)
