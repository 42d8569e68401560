# Every .cpp file in a folder here goes into the program FOLDER_tests. A folder may have a
# CMakeLists.txt that adds to that target.

find_package(GTest QUIET)
if(NOT GTest_FOUND)
  message(STATUS "Heddle builds without tests; the package is libgtest-dev")
  return()
endif()
include(GoogleTest)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

add_subdirectory(standin)
add_subdirectory(support)

file(GLOB suites CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.cpp)
list(TRANSFORM suites REPLACE "/.*" "")
list(REMOVE_DUPLICATES suites)
foreach(suite ${suites})
  file(GLOB sources CONFIGURE_DEPENDS ${suite}/*.cpp)
  add_executable(${suite}_tests ${sources})
  target_compile_options(${suite}_tests PRIVATE -O0) # the tests compile three times faster
  target_link_libraries(${suite}_tests PRIVATE test_support standin_models GTest::gtest_main)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${suite}/CMakeLists.txt)
    add_subdirectory(${suite})
  endif()
  gtest_discover_tests(${suite}_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                       PROPERTIES TIMEOUT 600 LABELS ${suite})
endforeach()
