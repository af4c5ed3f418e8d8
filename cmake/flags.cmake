# The compiler flags of every target.
add_library(netrisk_flags INTERFACE)
target_include_directories(netrisk_flags INTERFACE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)

# A fused multiply-add would change samples between machines. The other two flags let loops vectorise and
# change no value.
set(cxx_flags -ffp-contract=off -fno-math-errno -fno-trapping-math -Wall -Wextra -Wshadow)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 reports these inside its own std::string, std::vector and AVX-512 headers.
  list(APPEND cxx_flags -fno-semantic-interposition -Wno-restrict -Wno-maybe-uninitialized)
endif()
if(NETRISK_WERROR)
  list(APPEND cxx_flags -Werror)
endif()
if(NETRISK_SANITIZE)
  list(APPEND cxx_flags -fsanitize=${NETRISK_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS)
  target_link_options(netrisk_flags INTERFACE -fsanitize=${NETRISK_SANITIZE})
endif()
if(NETRISK_FUZZ)
  # Tracing every comparison of bytes would take most of the time; the dictionaries supply the words instead.
  list(APPEND cxx_flags -fsanitize=fuzzer-no-link -fno-sanitize-coverage=trace-cmp)
endif()
target_compile_options(netrisk_flags INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:${cxx_flags}>")
