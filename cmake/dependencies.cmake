# The system libraries. All that are missing are named at once, with their Debian packages.
set(missing_packages "")

macro(netrisk_require debian_package name)
  find_package(${name} QUIET ${ARGN})
  if(NOT ${name}_FOUND)
    list(APPEND missing_packages ${debian_package})
  endif()
endmacro()

netrisk_require(libhwy-dev hwy CONFIG)
netrisk_require(libfmt-dev fmt CONFIG)
netrisk_require(nlohmann-json3-dev nlohmann_json CONFIG)
netrisk_require(libcli11-dev CLI11 CONFIG)
netrisk_require(libexpat1-dev EXPAT)
netrisk_require(libssl-dev OpenSSL COMPONENTS Crypto)
netrisk_require(libc6-dev Iconv)
netrisk_require(libomp-dev OpenMP COMPONENTS CXX)
netrisk_require(libc6-dev Threads)

# These have no CMake package, or like libzip one that fails unless its command-line tools are installed too.
foreach(library zip freexl utf8proc)
  find_path(${library}_INCLUDE_DIR ${library}.h)
  find_library(${library}_LIBRARY ${library})
  if(NOT ${library}_INCLUDE_DIR OR NOT ${library}_LIBRARY)
    list(APPEND missing_packages lib${library}-dev)
  endif()
endforeach()

if(missing_packages)
  list(JOIN missing_packages " " missing_packages)
  message(FATAL_ERROR "netrisk needs system packages that are missing. On Debian or Ubuntu:\n"
                      "  sudo apt-get install ${missing_packages}\n")
endif()

add_library(netrisk_dependencies INTERFACE)
target_include_directories(netrisk_dependencies SYSTEM INTERFACE ${zip_INCLUDE_DIR} ${freexl_INCLUDE_DIR} ${utf8proc_INCLUDE_DIR})
target_link_libraries(netrisk_dependencies INTERFACE
  hwy::hwy fmt::fmt nlohmann_json::nlohmann_json EXPAT::EXPAT OpenSSL::Crypto Iconv::Iconv OpenMP::OpenMP_CXX
  Threads::Threads ${zip_LIBRARY} ${freexl_LIBRARY} ${utf8proc_LIBRARY})
# Three x86 targets: AVX-512, AVX2 and the portable one. Vectors of unknown length cannot stand in arrays.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_compile_definitions(netrisk_dependencies INTERFACE "HWY_DISABLED_TARGETS=(((HWY_AVX3)-1)|(HWY_SSE4)|(HWY_SSSE3)|((HWY_SSSE3)<<2))")
else()
  target_compile_definitions(netrisk_dependencies INTERFACE HWY_COMPILE_ONLY_STATIC)
endif()
