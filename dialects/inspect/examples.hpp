#pragma once

#include "dialects/mapping/dialect.hpp"

namespace bms {

// Decodes the mapping's examples. Returns a message, with file and line, for each difference.
std::vector<std::string> run_examples(const Dialect& dialect);

// What is allowed, but probably not meant.
std::vector<std::string> mapping_doubts(const Dialect& dialect);

}  // namespace bms
