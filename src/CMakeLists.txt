file(GLOB_RECURSE sources CONFIGURE_DEPENDS tubal/*.cpp)
list(FILTER sources EXCLUDE REGEX "/tubal/io/formats/")  # some are optional

add_library(tubal SHARED ${sources})
add_library(tubal::tubal ALIAS tubal)
# Sources stay compatible, but a minor release may change the layout of a class.
set_target_properties(tubal PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_compile_features(tubal PUBLIC cxx_std_20)
target_include_directories(tubal PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>)
target_link_libraries(tubal PUBLIC MPI::MPI_CXX PRIVATE $<BUILD_INTERFACE:tubal_dependencies>)
# Strict ISO mode would forbid fused multiply-adds; `omp simd` marks the sums that may be reordered.
target_compile_options(tubal PRIVATE -ffp-contract=fast -fopenmp-simd -fno-trapping-math
                       -fno-math-errno)
if(OpenMP_CXX_FOUND)
  target_link_libraries(tubal PRIVATE OpenMP::OpenMP_CXX)
endif()

add_subdirectory(tubal/io/formats)
tubal_unite_by_folder(tubal)
if(TUBAL_WIDE_UNITS)  # for clang-tidy, nearly all of whose time goes into the headers
  tubal_unite_folders(tubal src/tubal "core|linalg|parallel|tensor|algebra|operators|problems"
                      "priors|tiles|validation|solvers" io "config|experiment")
endif()

set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
list(GET SCALAPACK_LIBRARY 0 scalapack_file)  # MKL's is two libraries
file(REAL_PATH ${scalapack_file} scalapack_file)
cmake_path(GET scalapack_file FILENAME scalapack_file)
add_custom_target(tubal_revision
  COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DOUTPUT=${generated}/tubal/revision.hpp
          -DVERSION=${PROJECT_VERSION} -DSCALAPACK=${scalapack_file}
          "-DCOMPILER=${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}"
          -P ${CMAKE_CURRENT_SOURCE_DIR}/cmake/Revision.cmake
  BYPRODUCTS ${generated}/tubal/revision.hpp VERBATIM)
add_dependencies(tubal tubal_revision)
target_include_directories(tubal PRIVATE ${generated})
# It alone holds the revision, so a commit recompiles nothing else.
set_source_files_properties(tubal/experiment/record/build_info.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON)

# The library looks for it in tubal/, beside itself.
add_executable(tubal_probe probe/main.cpp)
target_link_libraries(tubal_probe PRIVATE tubal)
set_target_properties(tubal_probe PROPERTIES
  OUTPUT_NAME tubal-probe RUNTIME_OUTPUT_DIRECTORY $<TARGET_FILE_DIR:tubal>/tubal)

file(GLOB program_sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(tubal_program ${program_sources})
target_link_libraries(tubal_program PRIVATE tubal tubal_dependencies Boost::program_options)
set_target_properties(tubal_program PROPERTIES
  OUTPUT_NAME tubal RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
tubal_unite_by_folder(tubal_program)
add_dependencies(tubal_program tubal_probe)

# All that a user runs, without the tests.
add_custom_target(tubal_products)
add_dependencies(tubal_products tubal_program)
add_subdirectory(python)
