# Lets Open MPI run as root and oversubscribed, and keeps its traffic on loopback.
set(test_environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo
  OMPI_MCA_ess_singleton_isolated=1 HWLOC_COMPONENTS=-gl OPENBLAS_NUM_THREADS=1
  OMP_WAIT_POLICY=passive OMPI_MCA_mpi_yield_when_idle=1)
set(slowdown 1)
if(TUBAL_SANITIZE)
  # Open MPI keeps memory to the end, in modules that it unloads before leaks can be told apart.
  list(APPEND test_environment ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1)
  set(slowdown 4)
endif()

# What `tools/test.sh --quick` leaves out.
set(slow_tests "np[247]$|^solvers.np3|^(jobs|package)|paper|cost_model|plot"
               "^program.(checkpoints|clean_data|complete|guesses|memory|operators|separate|sweeps|trust)")
list(JOIN slow_tests "|" slow_tests)

# Adds a test with its own TMPDIR, since Open MPI's singletons would share a session folder there.
function(add_isolated_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "LABEL;PROCESSORS;TIMEOUT" "COMMAND")
  add_test(NAME ${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/support/isolated.sh ${test_COMMAND})
  math(EXPR timeout "${test_TIMEOUT} * ${slowdown}")
  set_tests_properties(${name} PROPERTIES
    LABELS ${test_LABEL} PROCESSORS ${test_PROCESSORS} TIMEOUT ${timeout}
    ENVIRONMENT "${test_environment}")
  if(name MATCHES "${slow_tests}")
    set_property(TEST ${name} APPEND PROPERTY LABELS slow)
  endif()
endfunction()

# Runs the Catch2 cases tagged [tag] on each of the given numbers of processes.
function(add_unit_tests tag)
  foreach(processes IN LISTS ARGN)
    add_isolated_test(${tag}.np${processes} LABEL unit PROCESSORS ${processes} TIMEOUT 600
      COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${processes}
              $<TARGET_FILE:tubal_tests> [${tag}] --warn NoAssertions)
  endforeach()
endfunction()

# Adds a test for each pytest file in the folders.
function(add_python_tests)
  foreach(folder IN LISTS ARGN)
    file(GLOB files CONFIGURE_DEPENDS ${folder}/test_*.py)
    foreach(file IN LISTS files)
      string(REGEX REPLACE ".*/test_(.*)\\.py" "${folder}.\\1" name ${file})
      # Most keep one core busy. Those that race a running program get two.
      set(cores 1)
      if(name MATCHES "^jobs|checkpoints|sweeps|paper")
        set(cores 2)
      endif()
      add_isolated_test(${name} LABEL ${folder} PROCESSORS ${cores} TIMEOUT 900
        COMMAND ${TUBAL_PYTHON} -B -m pytest -c ${CMAKE_CURRENT_SOURCE_DIR}/pytest.ini ${file})
      set_property(TEST ${name} APPEND PROPERTY ENVIRONMENT
        TUBAL=$<TARGET_FILE:tubal_program> TUBAL_BUILD=${PROJECT_BINARY_DIR}
        PYTHONPATH=${PROJECT_BINARY_DIR}/python)
    endforeach()
  endforeach()
endfunction()

find_package(Catch2 QUIET)
if(Catch2_FOUND)
  file(GLOB sources CONFIGURE_DEPENDS support/*.cpp */*_test.cpp)
  add_executable(tubal_tests ${sources})
  target_include_directories(tubal_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(tubal_tests PRIVATE tubal tubal_dependencies Catch2::Catch2)
  target_compile_options(tubal_tests PRIVATE -O0)  # they build faster, and the work is in the library
  tubal_unite_by_folder(tubal_tests)
  tubal_unite_folders(tubal_tests tests "support|core|linalg|parallel|config|io"
                      "tensor|algebra|operators|problems|priors|validation|solvers")
  # Catch2 emits its runner only if main.cpp is the first to include it.
  set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

  add_unit_tests(core 1)
  add_unit_tests(linalg 1)
  add_unit_tests(config 1)
  add_unit_tests(priors 1)
  add_unit_tests(text 1)
  add_unit_tests(recovery 1 2 3 7)
  foreach(tag parallel tensor algebra operators problems validation solvers robust io)
    add_unit_tests(${tag} 1 2 3 4 7)
  endforeach()
else()
  message(STATUS "Leaving out the C++ tests; to have them, install Catch2")
endif()

# Never built here: these put the sources that stand alone in compile_commands.json for clang-tidy.
file(GLOB standalone_sources CONFIGURE_DEPENDS fuzz/*.cpp package/example/*.cpp
     ${PROJECT_SOURCE_DIR}/tools/benchmarks/*.cpp)
add_library(tubal_standalone OBJECT EXCLUDE_FROM_ALL ${standalone_sources})
target_link_libraries(tubal_standalone PRIVATE tubal tubal_dependencies)
set_target_properties(tubal_standalone PROPERTIES UNITY_BUILD OFF)

# The first python3 on PATH may not be the one that the system's packages serve.
set(python_modules "pytest, numpy, scipy, h5py, PIL")
find_program(PYTHON_ON_PATH python3)
foreach(candidate ${Python_EXECUTABLE} /usr/bin/python3 ${PYTHON_ON_PATH})
  if(NOT TUBAL_PYTHON)
    execute_process(COMMAND ${candidate} -c "import ${python_modules}"
                    RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(failed EQUAL 0)
      set(TUBAL_PYTHON ${candidate} CACHE FILEPATH "The Python that runs the tests" FORCE)
    endif()
  endif()
endforeach()
if(TUBAL_PYTHON)
  add_python_tests(io program jobs tools)
  if(NOT TUBAL_SANITIZE)  # a caller built without the sanitizers cannot load the library
    add_python_tests(package)
  endif()
  if(TARGET tubal_python)
    add_python_tests(python)
  endif()
else()
  message(STATUS "Leaving out the Python tests; to have them, install Python with ${python_modules}")
endif()
