cmake_minimum_required(VERSION 3.20)
project(robust_fit LANGUAGES CXX)

find_package(tubal 0.1 REQUIRED)
add_executable(robust_fit robust_fit.cpp)
target_link_libraries(robust_fit PRIVATE tubal::tubal)
