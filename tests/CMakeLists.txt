find_package(Catch2 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS support/*.cpp */*_test.cpp)
add_executable(tubal_tests ${sources})
target_include_directories(tubal_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(tubal_tests PRIVATE tubal tubal_dependencies Catch2::Catch2)
target_compile_options(tubal_tests PRIVATE -O0)  # they build faster, and the work is in the library

# Lets Open MPI run as root and oversubscribed, and keeps its traffic on loopback.
set(mpi_environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo
  OMPI_MCA_ess_singleton_isolated=1 HWLOC_COMPONENTS=-gl OPENBLAS_NUM_THREADS=1)

# Runs the Catch2 cases tagged [tag] on each of the given numbers of processes.
function(add_unit_tests tag)
  foreach(processes IN LISTS ARGN)
    add_test(NAME ${tag}.np${processes}
      COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${processes}
              $<TARGET_FILE:tubal_tests> [${tag}] --warn NoAssertions)
    set_tests_properties(${tag}.np${processes} PROPERTIES
      TIMEOUT 300 PROCESSORS ${processes} LABELS unit ENVIRONMENT "${mpi_environment}")
  endforeach()
endfunction()

add_unit_tests(core 1)
add_unit_tests(linalg 1)
add_unit_tests(experiment 1)
foreach(tag parallel tensor algebra problems solvers io)
  add_unit_tests(${tag} 1 2 3 4 7)
endforeach()
