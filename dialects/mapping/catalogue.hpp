#pragma once

#include "dialects/mapping/dialect.hpp"
#include "dialects/model/embedded_file.hpp"

namespace bms {

std::span<const EmbeddedFile> built_in_mappings();

// These throw a UsageError that names the file, the line and the field.
DialectPtr parse_mapping(std::string_view text, const std::string& file_name);
DialectPtr load_mapping(const std::string& path);

// By name or alias in any letter case, or by the path of a mapping file.
DialectPtr load_dialect(const std::string& name_or_path);

bool is_mapping_path(std::string_view name_or_path);

// The built-in dialects, then the user's.
std::vector<DialectPtr> all_dialects(const std::vector<DialectPtr>& users = {});

}  // namespace bms
