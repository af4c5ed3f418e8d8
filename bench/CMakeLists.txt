# igraph is under the GPL, so only this program is linked to it.
find_path(IGRAPH_INCLUDE_DIR igraph.h PATH_SUFFIXES igraph REQUIRED)
find_library(IGRAPH_LIBRARY igraph REQUIRED)
add_executable(netrisk-bench jobs.cpp igraph_job.cpp)
target_include_directories(netrisk-bench SYSTEM PRIVATE ${IGRAPH_INCLUDE_DIR})
target_link_libraries(netrisk-bench PRIVATE netrisk_core netrisk_cuda ${IGRAPH_LIBRARY})
