find_package(Threads REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
pkg_check_modules(microhttpd REQUIRED IMPORTED_TARGET libmicrohttpd>=0.9.75)
pkg_check_modules(mosquitto REQUIRED IMPORTED_TARGET libmosquitto>=2.0)

bms_library(monitor bridge/monitor bms_system nlohmann_json::nlohmann_json PkgConfig::microhttpd
            PkgConfig::mosquitto Threads::Threads)
target_compile_definitions(bms_monitor PRIVATE BMS_MONITOR_VERSION="${PROJECT_VERSION}")
# It handles a few messages a second, so a short build is worth more than the last bit of speed.
target_compile_options(bms_monitor PRIVATE $<$<CONFIG:Release>:-O1>)

file(GLOB web_files CONFIGURE_DEPENDS web/*)
bms_embed(bms_monitor bridge/monitor/web_files.hpp bms::monitor::web_files ${web_files})

add_executable(bms-monitor program/main.cpp)
target_link_libraries(bms-monitor PRIVATE bms_monitor)
install(TARGETS bms-monitor)
