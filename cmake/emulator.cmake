# The CUDA back end's own sources, compiled by the host compiler against the stand-in headers of tests/cuda_on_cpu. Such
# a library takes the real back end's place in a program: the two must never be linked together.
find_path(NETRISK_BOOST_INCLUDE_DIR boost/context/fiber.hpp)
find_library(NETRISK_BOOST_CONTEXT boost_context)
# The distribution's Thrust, not the toolkit's, which brings the real runtime's headers with it.
find_path(NETRISK_THRUST_DIR thrust/sort.h PATHS /usr/include NO_DEFAULT_PATH)

# Defines no target where something is missing.
function(netrisk_add_emulated_cuda name)
  if(NOT NETRISK_BOOST_INCLUDE_DIR OR NOT NETRISK_BOOST_CONTEXT OR NOT NETRISK_THRUST_DIR)
    return()
  endif()
  set(emulator ${PROJECT_SOURCE_DIR}/tests/cuda_on_cpu)
  add_library(${name} STATIC ${NETRISK_CUDA_SOURCES} ${emulator}/cusparse.cpp ${emulator}/runtime.cpp ${emulator}/scheduler.cpp)
  set_source_files_properties(${NETRISK_CUDA_SOURCES} PROPERTIES LANGUAGE CXX COMPILE_OPTIONS "-xc++;-O2;${ARGN}")
  target_include_directories(${name} BEFORE PUBLIC ${emulator}/include)
  target_include_directories(${name} SYSTEM PRIVATE ${NETRISK_THRUST_DIR} ${NETRISK_BOOST_INCLUDE_DIR})
  target_compile_definitions(${name} PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
  # Kernels view shared memory as whatever type they need, as CUDA code does.
  target_compile_options(${name} PUBLIC -fno-strict-aliasing)
  target_link_libraries(${name} PUBLIC netrisk_flags PRIVATE ${NETRISK_BOOST_CONTEXT} Threads::Threads)
endfunction()
