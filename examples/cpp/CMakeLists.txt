cmake_minimum_required(VERSION 3.22)
project(reciprocity CXX)

find_package(netrisk REQUIRED)
add_executable(reciprocity reciprocity.cpp)
target_link_libraries(reciprocity PRIVATE netrisk::netrisk)
