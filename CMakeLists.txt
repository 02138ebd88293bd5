cmake_minimum_required(VERSION 3.20...4.0)
project(cascadence LANGUAGES CXX)

option(CASCADENCE_TESTS "Build the C++ tests" OFF)
option(CASCADENCE_WERROR "Treat compiler warnings as errors" OFF)
set(CASCADENCE_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# A package is built once, so each target is one translation unit, and headers are read only once.
# For work on the code, turn this off: a change to one file then recompiles that file alone.
option(CMAKE_UNITY_BUILD "Compile each target as one translation unit" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# Vectors pass only between inlined kernels, so the note on their calling convention is moot.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-psabi)
if(CASCADENCE_WERROR)
  add_compile_options(-Werror)
endif()
if(CASCADENCE_SANITIZE)
  add_compile_options(-Og -g1 -fsanitize=${CASCADENCE_SANITIZE} -fno-sanitize-recover=all)
  # Instrumented loops cannot become vector code, and Clang would say so.
  add_compile_options($<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-pass-failed>)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${CASCADENCE_SANITIZE})
endif()

find_package(Threads REQUIRED)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS cpp/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/cpp/bindings/[^/]*$")
add_library(core STATIC ${core_sources})
target_include_directories(core PUBLIC cpp)
target_link_libraries(core PUBLIC Threads::Threads)
# No code reads floating-point exception flags. Saying so lets selections become vector code, and
# changes no result.
target_compile_options(core PRIVATE -fno-trapping-math -ffp-contract=fast)
# For "omp simd", which needs no runtime: the core has threads of its own.
target_compile_options(core PUBLIC -fopenmp-simd)

if(SKBUILD)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  target_link_libraries(_core PRIVATE core)
  install(TARGETS _core DESTINATION cascadence)
endif()

if(CASCADENCE_TESTS)
  # Another standard library or processor needs GoogleTest built to match.
  if(GOOGLETEST_SOURCE)
    add_subdirectory(${GOOGLETEST_SOURCE} googletest EXCLUDE_FROM_ALL)
    set_target_properties(gtest gtest_main PROPERTIES COMPILE_OPTIONS -w)
  else()
    find_package(GTest REQUIRED)
  endif()
  file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS tests/cpp/*.cpp)
  add_executable(core_tests ${test_sources})
  target_include_directories(core_tests PRIVATE tests/cpp)
  target_link_libraries(core_tests PRIVATE core GTest::gtest_main)
  target_compile_options(core_tests PRIVATE -Og)
endif()
