# The static library bms_NAME from every source in FOLDER, linked to the remaining arguments.
function(bms_library name folder)
    file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${folder}/*.cpp)
    add_library(bms_${name} STATIC ${sources})
    target_link_libraries(bms_${name} PUBLIC ${ARGN})
    set_target_properties(bms_${name} PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
endfunction()

# Compiles FILES into TARGET. The generated source defines FUNCTION, which HEADER declares as
# returning std::span<const bms::EmbeddedFile>.
function(bms_embed target header function)
    string(MAKE_C_IDENTIFIER ${function} stem)
    set(output ${CMAKE_CURRENT_BINARY_DIR}/generated/${stem}.cpp)
    add_custom_command(
        OUTPUT ${output}
        COMMAND ${CMAKE_COMMAND} -DOUTPUT=${output} -DHEADER=${header} -DFUNCTION=${function}
                "-DFILES=${ARGN}" -P ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
        DEPENDS ${ARGN} ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
        VERBATIM)
    target_sources(${target} PRIVATE ${output})
    set_source_files_properties(${output} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                                COMPILE_OPTIONS -Wno-overlength-strings)
endfunction()
