#include "bridge/cli/console.hpp"
#include "bridge/cli/options.hpp"
#include "dialects/model/error.hpp"

int main(int count, char** arguments) {
    try {
        const bms::Options options = bms::parse_command_line(count, arguments);
        const int status =
            options.command != nullptr ? options.command(options) : options.exit_status;
        bms::flush_output();
        return status;
    } catch (const bms::UsageError& error) {
        bms::complain(error.what());
        return bms::wrong_usage;
    } catch (const std::exception& error) {
        bms::complain(error.what());
        return bms::unusable_input;
    }
}
