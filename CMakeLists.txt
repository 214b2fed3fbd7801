cmake_minimum_required(VERSION 3.25)
project(bms-bridge VERSION 1.0.0 LANGUAGES C CXX)

option(BMS_TESTS "Build the tests" OFF)
option(BMS_MONITOR "Build bms-monitor" ON)
option(BMS_WERROR "Treat warnings as errors" OFF)
option(BMS_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(BMS_COVERAGE "Count the lines of the engine that the tests reach" OFF)
option(BMS_FUZZ "Build the libFuzzer targets (needs clang)" OFF)

include(GNUInstallDirs)
include(cmake/toolchain-flags.cmake)
include(cmake/targets.cmake)

find_package(PkgConfig REQUIRED)
pkg_check_modules(socketcan REQUIRED IMPORTED_TARGET libsocketcan)
# Used as headers only: their shared libraries would pull in libstdc++.so, a megabyte of memory.
find_path(FMT_INCLUDE_DIR fmt/format.h REQUIRED)
find_path(TOML_INCLUDE_DIR toml++/toml.h REQUIRED)
find_path(CLI11_INCLUDE_DIR CLI/CLI.hpp REQUIRED)

bms_library(model dialects/model)
set_source_files_properties(dialects/model/format.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
bms_library(capture bridge/capture bms_model)
bms_library(system bridge/system bms_model)
bms_library(link bridge/link bms_system PkgConfig::socketcan)

if(BMS_MONITOR AND EXISTS ${PROJECT_SOURCE_DIR}/bridge/monitor/CMakeLists.txt)
    add_subdirectory(bridge/monitor)
endif()

if(BMS_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
