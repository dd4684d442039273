cmake_minimum_required(VERSION 3.20)
project(tubal VERSION 0.2.0 LANGUAGES C CXX
        DESCRIPTION "Recovery of tensors of low tubal rank, in parallel")

option(TUBAL_TESTS "Build the tests" ON)
option(TUBAL_WERROR "Treat compiler warnings as errors" OFF)
option(TUBAL_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# A switch that misses an enumerator is always an error: the table of methods relies on it.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Werror=switch
                    $<$<BOOL:${TUBAL_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION MATCHES "^12")
  add_compile_options(-Wno-restrict)  # it misfires on "text" + std::string
endif()
if(TUBAL_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()

include(GNUInstallDirs)
include(src/cmake/Dependencies.cmake)
include(src/cmake/Unity.cmake)
add_subdirectory(src)
include(src/cmake/Install.cmake)
include(src/cmake/Package.cmake)

if(TUBAL_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
