cmake_minimum_required(VERSION 3.22)
project(Heddle VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "GPU-accelerated parallel discrete event simulation and load-balance evaluation")

option(HEDDLE_CUDA "Build the CUDA back end if the toolkit is there" ON)
option(HEDDLE_MPI "Build the MPI transport if MPI is there" ON)
option(HEDDLE_TESTS "Build the tests if GoogleTest is there" ${PROJECT_IS_TOP_LEVEL})
option(HEDDLE_STRICT "Treat warnings in the source as errors" OFF)
set(HEDDLE_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(HEDDLE_SANITIZE)
  add_compile_options(-fsanitize=${HEDDLE_SANITIZE} -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=${HEDDLE_SANITIZE})
endif()

include(cmake/Dependencies.cmake)
include(cmake/HeddleModel.cmake)

# Includes, language and warnings for the project's own sources.
function(heddle_source_rules target)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_definitions(${target} PRIVATE $<$<COMPILE_LANGUAGE:C>:_GNU_SOURCE>)
  set(warnings -Wall -Wextra -Wconversion -Wshadow -Wno-missing-field-initializers)
  if(HEDDLE_STRICT)
    list(APPEND warnings -Werror)
  endif()
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:C,CXX>:${warnings}>")
  set_target_properties(${target} PROPERTIES C_STANDARD 17 C_VISIBILITY_PRESET default)
endfunction()

# The engine and the command line, without models.
file(GLOB sources CONFIGURE_DEPENDS base/*.c gvt/*.c host/*.c host/*/*.c kernels/*.c
     kernels/cpu/*.c cli/*.c cli/*/*.c)
list(FILTER sources EXCLUDE REGEX "/cli/main\\.c$")
if(MPI_C_FOUND)
  list(FILTER sources EXCLUDE REGEX "/no_mpi\\.c$")
else()
  list(FILTER sources EXCLUDE REGEX "/mpi[a-z_]*\\.c$")
endif()
file(GLOB commands CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/cli/commands cli/commands/*.c)
list(TRANSFORM commands REPLACE "(.*)\\.c$" "hd_command_\\1")
heddle_write_table(${PROJECT_BINARY_DIR}/generated/commands.c cli/command.h hd_command
                   "const hd_command *const hd_commands[]" "" ${commands})

add_library(heddle_engine STATIC ${sources} ${PROJECT_BINARY_DIR}/generated/commands.c)
add_library(Heddle::engine ALIAS heddle_engine)
heddle_source_rules(heddle_engine)
target_include_directories(heddle_engine PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_include_directories(heddle_engine SYSTEM PUBLIC $<BUILD_INTERFACE:${RANDOM123_INCLUDE_DIR}>)
target_compile_options(heddle_engine PUBLIC $<$<COMPILE_LANGUAGE:C,CXX>:-ffp-contract=off -fno-math-errno>)
target_link_libraries(heddle_engine PUBLIC PkgConfig::JANSSON Threads::Threads m)
if(MPI_C_FOUND)
  target_link_libraries(heddle_engine PRIVATE MPI::MPI_C)
endif()

if(EXISTS ${PROJECT_SOURCE_DIR}/lb/CMakeLists.txt)
  add_subdirectory(lb)
endif()
if(CMAKE_CUDA_COMPILER AND HEDDLE_CUDA)
  add_subdirectory(kernels/cuda)
endif()
add_subdirectory(models)

add_executable(heddle cli/main.c)
heddle_source_rules(heddle)
target_link_libraries(heddle PRIVATE heddle_models)

get_property(libraries GLOBAL PROPERTY HEDDLE_LIBRARIES)
list(JOIN libraries ", " libraries)
message(STATUS "Heddle builds with: ${libraries}")
set_property(SOURCE cli/commands/info.c APPEND PROPERTY COMPILE_DEFINITIONS
             HEDDLE_LIBRARIES="${libraries}")
set_property(SOURCE host/sim.c APPEND PROPERTY COMPILE_DEFINITIONS
             HEDDLE_VERSION="${PROJECT_VERSION}")

if(HEDDLE_TESTS)
  enable_language(CXX)
  enable_testing()
  add_subdirectory(tests)
endif()
