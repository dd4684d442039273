file(GLOB sources CONFIGURE_DEPENDS
  tubal/core/*.cpp tubal/linalg/*.cpp tubal/parallel/*.cpp tubal/tensor/*.cpp tubal/algebra/*.cpp
  tubal/problems/*.cpp tubal/solvers/*.cpp tubal/experiment/*.cpp)

add_library(tubal SHARED ${sources})
add_library(tubal::tubal ALIAS tubal)
target_compile_features(tubal PUBLIC cxx_std_20)
target_include_directories(tubal PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>)
target_link_libraries(tubal PUBLIC MPI::MPI_CXX PRIVATE $<BUILD_INTERFACE:tubal_dependencies>)
# Strict ISO mode would forbid fused multiply-adds; `omp simd` marks the sums that may be reordered.
target_compile_options(tubal PRIVATE -ffp-contract=fast -fopenmp-simd -fno-trapping-math)
if(OpenMP_CXX_FOUND)
  target_link_libraries(tubal PRIVATE OpenMP::OpenMP_CXX)
endif()

add_subdirectory(tubal/io)
