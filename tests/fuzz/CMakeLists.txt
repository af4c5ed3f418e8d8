# Only the readers and what they call, so that the build is quick.
file(GLOB reader_sources ${PROJECT_SOURCE_DIR}/host/io/*.cpp)
list(FILTER reader_sources EXCLUDE REGEX "write_samples|staged_files|result_directory")
add_library(netrisk_readers STATIC ${reader_sources} ${PROJECT_SOURCE_DIR}/host/messages.cpp ${PROJECT_SOURCE_DIR}/host/model/node_table.cpp)
target_link_libraries(netrisk_readers PUBLIC netrisk_flags netrisk_dependencies)

foreach(target text rows workbook)
  add_executable(fuzz-${target} ${target}.cpp)
  target_link_libraries(fuzz-${target} PRIVATE netrisk_readers)
  target_link_options(fuzz-${target} PRIVATE -fsanitize=fuzzer)
endforeach()
