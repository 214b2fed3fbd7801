find_package(Catch2 REQUIRED)
if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
    add_library(bms_catch INTERFACE)
    target_link_libraries(bms_catch INTERFACE Catch2::Catch2WithMain)
else()
    add_library(bms_catch STATIC support/catch2_main.cpp)
    target_link_libraries(bms_catch PUBLIC Catch2::Catch2)
    target_compile_options(bms_catch PRIVATE -O0)
endif()

add_custom_target(unit-tests)
if(BMS_SANITIZE OR CMAKE_CROSSCOMPILING)
    # The same test runs for three hours there; a month would take many minutes.
    set(test_filter "~[month]")
endif()

bms_library(rig tests/rig bms_replay bms_simulate bms_catch)

# The program test-NAME from every source in the folder NAME.
function(bms_tests name)
    file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
    if(NOT sources OR NOT TARGET ${ARGV1})
        return()
    endif()
    add_executable(test-${name} ${sources})
    target_link_libraries(test-${name} PRIVATE bms_catch ${ARGN})
    # Optimising the assertions takes far longer than running them.
    target_compile_options(test-${name} PRIVATE -O0)
    target_compile_definitions(test-${name} PRIVATE BMS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
    set_target_properties(test-${name} PROPERTIES UNITY_BUILD_BATCH_SIZE 0
                          RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    add_test(NAME ${name} COMMAND test-${name} ${test_filter})
    add_dependencies(unit-tests test-${name})
endfunction()

bms_tests(dialects bms_inspect bms_capture)
bms_tests(engine bms_rig)
bms_tests(gate bms_rig)
bms_tests(properties bms_rig)
if(NOT BMS_SANITIZE)
    # These spend their time in their own loops, and have few assertions.
    target_compile_options(test-properties PRIVATE -O1)
endif()
bms_tests(run bms_run)
bms_tests(capture bms_capture)
bms_tests(system bms_system)
bms_tests(link bms_link)
bms_tests(monitor bms_monitor)
