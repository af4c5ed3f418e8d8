# The CUDA back end's own sources, compiled by the host compiler against the stand-in headers. It takes the real
# back end's place in a program: the two must never be linked together.
find_path(NETRISK_BOOST_INCLUDE_DIR boost/context/fiber.hpp)
find_library(NETRISK_BOOST_CONTEXT boost_context)
# The distribution's Thrust, not the toolkit's, which brings the real runtime's headers with it.
find_path(NETRISK_THRUST_DIR thrust/sort.h PATHS /usr/include NO_DEFAULT_PATH)
if(NOT NETRISK_BOOST_INCLUDE_DIR OR NOT NETRISK_BOOST_CONTEXT OR NOT NETRISK_THRUST_DIR)
  netrisk_skip(emulated "running the kernels on the CPU needs libboost-context-dev and Thrust (libthrust-dev)")
  return()
endif()

add_library(netrisk_cuda_on_cpu STATIC ${NETRISK_CUDA_SOURCES} cusparse.cpp runtime.cpp scheduler.cpp)
set_source_files_properties(${NETRISK_CUDA_SOURCES} PROPERTIES LANGUAGE CXX COMPILE_OPTIONS -xc++)
if(NETRISK_SANITIZE MATCHES undefined)
  # Thrust 1.17 binds a reference to null, which it never reads.
  set_property(SOURCE ${PROJECT_SOURCE_DIR}/kernels/cuda/primitives.cu APPEND PROPERTY COMPILE_OPTIONS -fno-sanitize=null)
endif()
target_include_directories(netrisk_cuda_on_cpu BEFORE PUBLIC include)
target_include_directories(netrisk_cuda_on_cpu SYSTEM PRIVATE ${NETRISK_THRUST_DIR} ${NETRISK_BOOST_INCLUDE_DIR})
target_compile_definitions(netrisk_cuda_on_cpu PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
# Kernels view shared memory as whatever type they need, as CUDA code does.
target_compile_options(netrisk_cuda_on_cpu PUBLIC -fno-strict-aliasing)
target_link_libraries(netrisk_cuda_on_cpu PUBLIC netrisk_flags PRIVATE ${NETRISK_BOOST_CONTEXT} Threads::Threads)

# A test tool; it is never installed.
add_executable(netrisk-cuda-on-cpu ${PROJECT_SOURCE_DIR}/host/cli/main.cpp)
target_link_libraries(netrisk-cuda-on-cpu PRIVATE netrisk_cli netrisk_core netrisk_cuda_on_cpu)

add_executable(netrisk-tests-cuda-on-cpu targets.cpp emulator_test.cpp)
target_link_libraries(netrisk-tests-cuda-on-cpu PRIVATE netrisk_shared_tests netrisk_core netrisk_cuda_on_cpu)
netrisk_tests(emulated- netrisk-tests-cuda-on-cpu metrics sampler contagion data emulator)

if(NETRISK_SANITIZE STREQUAL "thread" AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # The scheduler changes threads within its functions, so the sanitizer must not follow it.
  set_source_files_properties(scheduler.cpp PROPERTIES COMPILE_OPTIONS -fno-sanitize=thread
    COMPILE_DEFINITIONS CUDA_ON_CPU_CHECKS_RACES SKIP_UNITY_BUILD_INCLUSION ON)
  set_property(SOURCE ${NETRISK_CUDA_SOURCES} APPEND PROPERTY COMPILE_OPTIONS --param=tsan-distinguish-volatile=1)
  target_sources(netrisk-tests-cuda-on-cpu PRIVATE race_test.cpp)
  set_source_files_properties(race_test.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  netrisk_tests(emulated- netrisk-tests-cuda-on-cpu races race-is-seen)
  set_tests_properties(emulated-race-is-seen PROPERTIES PASS_REGULAR_EXPRESSION "data race.*read_the_first")
endif()
