# Writes OUTPUT, a source file that holds FILES. See bms_embed.
set(entries "")
foreach(path IN LISTS FILES)
    get_filename_component(name ${path} NAME)
    file(SIZE ${path} size)
    file(READ ${path} hex HEX)
    string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${hex}")
    string(APPEND entries "        {\"${name}\", {\"${escaped}\", ${size}}},\n")
endforeach()
file(WRITE ${OUTPUT} "#include \"${HEADER}\"

std::span<const bms::EmbeddedFile> ${FUNCTION}() {
    static constexpr bms::EmbeddedFile files[] = {
${entries}    };
    return files;
}
")
