#pragma once

#include "dialects/model/battery.hpp"
#include "dialects/model/time.hpp"

namespace bms {

// Appends JSON to a string. Unlike a JSON library it does not allocate while the string has room,
// and prints exact decimals without floating point. An empty key adds to an array.
class JsonWriter {
public:
    explicit JsonWriter(std::string& out) : out_(out) {}

    void begin_object(std::string_view key = {}) { open(key, '{'); }
    void end_object() { close('}'); }
    void begin_array(std::string_view key) { open(key, '['); }
    void end_array() { close(']'); }

    void null(std::string_view key);
    void boolean(std::string_view key, bool value);
    void integer(std::string_view key, std::uint64_t value);
    void thousandths(std::string_view key, std::optional<std::int64_t> value);
    void seconds(std::string_view key, std::optional<Duration> value);
    void alarms(std::string_view key, Alarms alarms);

    // A byte that is not part of valid UTF-8 becomes the character of that number.
    void text(std::string_view key, std::string_view value) { string(key, value, true); }

    // Every key of a battery, into the open object.
    void battery_members(const Battery& battery, const Modules& modules);
    void battery(std::string_view key, const Battery& battery, const Modules& modules = {});

private:
    void start(std::string_view key);
    void open(std::string_view key, char bracket);
    void close(char bracket);
    void string(std::string_view key, std::string_view value, bool is_utf8);
    void alarms(const Battery& battery);
    void module(const Module& module);

    std::string& out_;
    bool needs_comma_ = false;
};

}  // namespace bms
